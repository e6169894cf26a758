// `multi setup --docker`: puts the logins that Docker uses into the store, and then has Docker ask our helper.
import { existsSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Change } from '@git-credential-multi/core';
import { displayKey, hostOf } from '@git-credential-multi/core/internal/entries';
import {
  counted,
  errorOf,
  explaining,
  findOnPath,
  ProblemError,
  problemOf,
  realPath,
  someOf,
} from '@git-credential-multi/core/internal/kit';
import { Checkout } from '../git/checkout';
import { canChange } from '../git/git-lock';
import type { App } from '../stores/app';
import {
  assertStorable,
  assertWritable,
  DOCKER_HUB,
  type DockerLogin,
  dockerStores,
  heldLogin,
  isSameLogin,
  keyOf,
  parseRegistry,
  serverUrlOf,
  withLogin,
} from '../stores/docker-logins';
import type { Credentials } from '../stores/docker-protocol';
import { apply, type Consent } from './apply';
import { openForCopy, readStore } from './batches';
import { type Row, showRows } from './copy-report';
import {
  credentialsIn,
  type DockerConfig,
  OUR_NAME,
  readDockerConfig,
  withoutCredentials,
  writeDockerConfig,
} from './docker-config';
import { CredsStore } from './docker-creds-store';
import type { SetupResult } from './setup';

const PROGRAM = `docker-credential-${OUR_NAME}`;

/** A login that Docker has now, with the name that it is kept under. */
type Found = DockerLogin & Pick<Credentials, 'serverUrl'>;

export async function setUpDocker(app: App, consent: Pick<Consent, 'dryRun' | 'yes'>): Promise<SetupResult> {
  const { dryRun = false } = consent;
  const config = await readDockerConfig();
  assertPossible(config);
  const { file, credsStore = '', credHelpers } = config;
  const earlier = ['', OUR_NAME].includes(credsStore) ? undefined : new CredsStore(credsStore, file);
  const plaintext = plaintextLogins(config);
  const kept = ((await earlier?.getAll()) ?? []).map((one) => loginOf(one, `${earlier?.program}`));
  // A registry under credHelpers goes on using its own helper.
  const offered = [...inDockersOrder(kept), ...inDockersOrder(plaintext)].filter(
    ({ registry }) => (credHelpers[serverUrlOf(registry)] ?? OUR_NAME) === OUR_NAME,
  );

  const { chosen } = dockerStores(app);
  const store = openForCopy(app, chosen.store);
  const now = Date.now();
  const seen = await readStore(
    store,
    offered.map(({ registry }) => registry.host),
  );
  const held = ({ registry }: DockerLogin): DockerLogin | undefined =>
    heldLogin(registry, seen.get(registry.host) ?? new Map(), now);
  // Where Docker asks our helper already, the store has the login that it uses.
  const inUse = offered.flatMap((login) =>
    (credHelpers[serverUrlOf(login.registry)] ?? credsStore) === OUR_NAME ? (held(login) ?? []) : [],
  );
  const logins = firstOfEach([...inUse, ...offered]);
  const arriving = logins.filter((login) => !isSameLogin(held(login), login));
  if (arriving.length) assertWritable(chosen);
  const entries = logins.map((login): Row => ({
    key: displayKey(keyOf(login)),
    kind: 'login',
    action: !arriving.includes(login) ? 'same' : held(login) ? 'overwrite' : 'add',
  }));

  // An entry of `auths` gives up its secrets only if the store has every one of them.
  const isSaved = (login: DockerLogin): boolean =>
    logins.some((one) => keyOf(one) === keyOf(login) && isSameLogin(one, login));
  const staying = new Set(plaintext.filter((login) => !isSaved(login)).map(({ serverUrl }) => serverUrl));
  const moving = new Set(plaintext.map(({ serverUrl }) => serverUrl).filter((name) => !staying.has(name)));
  const auths = Object.fromEntries(
    Object.entries(config.auths).map(([name, auth]) => [
      name,
      moving.has(name) ? withoutCredentials(auth) : auth,
    ]),
  );

  const change: Change = (current, host) =>
    arriving
      .filter((login) => hostOf(keyOf(login)) === host)
      .reduce((all, login) => withLogin(all, login, now, chosen.keepDays), current);
  const dockerConfig = async (): Promise<void> => {
    if (credsStore !== OUR_NAME) CredsStore.remember(file, earlier);
    await writeDockerConfig({ ...config, auths, credsStore: OUR_NAME });
  };
  const show = (): void => {
    app.ui.log(`Docker will keep its logins in ${store.id}.`);
    showRows(app.ui, entries);
    if (moving.size) app.ui.log(`${counted(moving.size, 'plaintext login')} will be removed from ${file}.`);
    if (earlier) app.ui.log(`Docker will no longer ask ${earlier.program}, which keeps its copies.`);
  };

  if (credsStore === OUR_NAME && !arriving.length && !moving.size) {
    app.ui.log(`Docker already keeps its logins in ${store.id}.`);
  } else {
    const write = arriving.length ? { store, seen, change, verify: arriving.map(keyOf) } : undefined;
    await apply({ write, dockerConfig }, app, { ...consent, show, question: 'Continue?', usual: true });
    app.ui.log(dryRun ? 'Nothing was changed.' : `Docker now uses ${PROGRAM}.`);
  }
  noteWhatStays(app, file, [...staying], moving.size > 0);
  return { store: store.id, dryRun, entries, lost: [], gained: [] };
}

function assertPossible({ file }: DockerConfig): void {
  if (!findOnPath(PROGRAM))
    throw new ProblemError('failed', `Docker would not find ${PROGRAM}, since it is not on PATH`, {
      reason: 'not-on-path',
      fixes: ['add the folder that holds "multi" to PATH'],
    });
  const folder = dirname(realPath(file));
  if (existsSync(folder) && !canChange(file))
    throw new ProblemError('denied', `cannot change ${file}, since ${folder} is not writable`, {
      reason: 'no-access',
    });
}

/** Runs `read`, and adds the registry's name to its error. Skipping a login would take it away from Docker. */
function reading<T>(serverUrl: string, place: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    const outcome = `nothing was changed, since the login for ${displayKey(serverUrl)} in ${place} cannot be moved`;
    throw errorOf({ ...explaining(outcome, problemOf(error)), fixes: ['correct or remove it there'] });
  }
}

function loginOf(credentials: Credentials, place: string): Found {
  return reading(credentials.serverUrl, place, () => {
    const login = { ...credentials, registry: parseRegistry(credentials.serverUrl) };
    assertStorable(login);
    return login;
  });
}

function plaintextLogins({ file, auths }: DockerConfig): Found[] {
  return Object.entries(auths)
    .flatMap(([name, auth]) => reading(name, file, () => credentialsIn(name, auth)))
    .map((one) => loginOf(one, file));
}

/**
 * Orders logins as Docker prefers them. Docker takes the login whose name is exactly the one that it looks up.
 * Otherwise it takes any login for that host and port, even one with a path, except at Docker Hub.
 */
function inDockersOrder(logins: readonly Found[]): DockerLogin[] {
  const exact = logins.filter(({ serverUrl, registry }) => serverUrl === serverUrlOf(registry));
  const forHost = logins
    .filter(({ registry }) => registry.host !== DOCKER_HUB)
    .map((login) => ({ ...login, registry: { ...login.registry, path: undefined } }));
  return [...exact, ...logins, ...forHost];
}

function firstOfEach(logins: readonly DockerLogin[]): DockerLogin[] {
  const names = logins.map(({ registry }) => serverUrlOf(registry));
  return logins.filter(({ registry }, at) => names.indexOf(serverUrlOf(registry)) === at);
}

function noteWhatStays({ ui }: App, file: string, staying: readonly string[], hasMoved: boolean): void {
  if (staying.length)
    ui.note({
      reason: 'plaintext-stays',
      message: `${file} still has a plaintext login for ${someOf(staying.map(displayKey))}, because that registry has its own helper under "credHelpers", or a second login`,
      fixes: ['if you no longer need it, remove it from "auths"'],
    });
  const checkout = hasMoved ? Checkout.of(file) : undefined;
  if (checkout?.isTracked)
    ui.note({
      reason: 'tracked',
      message: `git tracks ${file} in ${checkout.top}, whose history may hold these secrets`,
      fixes: ['revoke them at their registries, and log in again'],
    });
}
