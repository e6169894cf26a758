// How a store holds Docker's logins. Their keys have the protocol `docker`, which git never asks for, so nothing that
// Docker saves or erases can change what git gets.
import type { Entries, Entry } from '@git-credential-multi/core';
import {
  type Address,
  answer,
  DOCKER_PROTOCOL,
  formatKey,
  liveEntries,
  nextStamp,
  parseAddress,
  parseKey,
  softDelete,
} from '@git-credential-multi/core/internal/entries';
import { InputError, ProblemError, valueProblem } from '@git-credential-multi/core/internal/kit';
import type { App } from './app';
import { chainOf, chooseStore, type ChosenStore, type ConfiguredStore } from './chain';

export const DOCKER_HUB = 'index.docker.io';

/** A store's password is one line, and Docker's need not be: Google's registries take a whole JSON file. */
const ENCODED = 'data:;base64,';

export interface DockerLogin {
  /** A registry's address, from `parseRegistry`. */
  readonly registry: Address;
  /** For an identity token it is `<token>`, which only Docker has to understand. */
  readonly username: string;
  readonly secret: string;
}

/**
 * Reads Docker's name for a registry. As in Docker, `http://`, `https://` and the API's `/v1/` or `/v2/` make no
 * difference. Any other path names a secret of its own: Docker keeps Docker Hub's refresh token under one.
 */
export function parseRegistry(serverUrl: string): Address {
  const { protocol = 'https', username, host, port, path } = parseAddress(serverUrl);
  if (!/^https?$/.test(protocol) || username !== undefined || host.startsWith('*'))
    throw new InputError('that is not a registry of the form [https://]host[:port]');
  return { protocol: DOCKER_PROTOCOL, host, port, path: /^v[12]$/.test(path ?? '') ? undefined : path };
}

/** The name under which Docker looks a registry up. */
export function serverUrlOf({ host, port, path }: Address): string {
  if (host !== DOCKER_HUB || port !== undefined) return formatKey({ host, port, path });
  return formatKey({ protocol: 'https', host, path: path ?? 'v1/' });
}

function isDockerKey(key: string): boolean {
  return parseKey(key).protocol === DOCKER_PROTOCOL;
}

export function keyOf({ registry, username }: DockerLogin): string {
  return formatKey({ ...registry, username });
}

export function isSameLogin(
  a: Omit<DockerLogin, 'registry'> | undefined,
  b: Omit<DockerLogin, 'registry'>,
): boolean {
  return a?.username === b.username && a.secret === b.secret;
}

/** The store that git uses, which keeps Docker's logins, and the stores of its line in the order that they are read. */
export function dockerStores(app: App): { chosen: ChosenStore; chain: ConfiguredStore[] } {
  // Docker's logins are the same in every folder, so a repository's config must not choose where they go.
  app.git = app.git.outside();
  const chosen = chooseStore(app, undefined);
  return { chosen, chain: chosen.helper ? chainOf(app, [chosen.helper], app.ui.note) : [chosen] };
}

/** A store that git only reads may be a team's, which must not get one person's login. */
export function assertWritable({ role, store }: ChosenStore): void {
  if (role !== 'own')
    throw new ProblemError('read-only', `git only reads ${store.id}, so Docker may not change it either`, {
      fixes: ['give git a store of your own, and name this one with --also'],
    });
}

/** Docker's own entries for a registry. A rule without a protocol is not among them, since git uses it. */
export function entriesFor({ port, path }: Address, entries: Entries): Entries {
  return new Map(
    [...liveEntries(entries)].filter(([key]) => {
      const address = parseKey(key);
      return address.protocol === DOCKER_PROTOCOL && address.port === port && address.path === path;
    }),
  );
}

/** The login in an answer from Docker's own entries. */
export function loginIn(registry: Address, { username, password }: Entry = {}): DockerLogin | undefined {
  if (!username || !password) return undefined;
  const isEncoded = password.startsWith(ENCODED);
  const secret = isEncoded ? Buffer.from(password.slice(ENCODED.length), 'base64').toString() : password;
  return { registry, username, secret };
}

/** The login that one store's entries give Docker for a registry. */
export function heldLogin(registry: Address, entries: Entries, now: number): DockerLogin | undefined {
  return loginIn(registry, answer(registry, {}, entriesFor(registry, entries), now)?.fields);
}

/** One login for each registry that has entries of its own. */
export function heldLogins(held: ReadonlyMap<string, Entries>, now: number): DockerLogin[] {
  const logins = [...held.values()].flatMap((entries) =>
    [...liveEntries(entries).keys()].filter(isDockerKey).flatMap((key) => {
      const registry = { ...parseKey(key), username: undefined };
      return registry.host.startsWith('*') ? [] : (heldLogin(registry, entries, now) ?? []);
    }),
  );
  return [...new Map(logins.map((login) => [serverUrlOf(login.registry), login])).values()];
}

/** Refuses a login that a store cannot hold, or that Docker could not be given back. */
export function assertStorable({ username, secret }: DockerLogin): void {
  if (!username || !secret) throw new InputError(`the ${username ? 'secret' : 'username'} is empty`);
  const problem = valueProblem('username', username) ?? valueProblem('password', passwordFor(secret));
  if (problem) throw new InputError(problem);
}

function passwordFor(secret: string): string {
  const isPlain = !/[\n\r\0]/.test(secret) && !secret.startsWith(ENCODED);
  return isPlain ? secret : ENCODED + Buffer.from(secret).toString('base64');
}

/** A host's entries without Docker's own for a registry, which stay restorable. */
export function withoutLogin(entries: Entries, registry: Address, now: number, keepDays: number): Entries {
  const keys = [...entriesFor(registry, entries).keys()];
  return keys.length ? softDelete(entries, keys, now, keepDays) : entries;
}

/** Docker has one login for a registry, so a new one takes the place of another user's too. */
export function withLogin(entries: Entries, login: DockerLogin, now: number, keepDays: number): Entries {
  const { registry, username, secret } = login;
  if (isSameLogin(heldLogin(registry, entries, now), login)) return entries;
  const entry = { $kind: 'login', username, password: passwordFor(secret), $saved: nextStamp(entries, now) };
  return new Map(withoutLogin(entries, registry, now, keepDays)).set(keyOf(login), entry);
}
