import { existsSync } from 'node:fs';
import { type Context, type Store, StoreError, type Traits } from '@git-credential-multi/core';
import {
  assertResponsive,
  isStoreError,
  settleHosts,
  withStoreFlags,
} from '@git-credential-multi/core/internal/kit';
import { AgentRoute } from './agent/agent-route';
import type { AgentUse } from './agent/remote-store';
import { type StoreSpec, storeWords } from './spec';

/** A store as the CLI holds it. Its errors, warnings and findings carry the flags that name it. */
export interface OpenStore extends Store {
  readonly spec: StoreSpec;
  readonly traits: Required<Traits>;
  /** The flags that make a `multi` command take this store. */
  readonly flags: () => readonly string[];
  readonly reopening: () => Reopening;
}

/** What a child process needs to open a store without a prompt. It holds secrets, so it is sent through a pipe. */
export interface Reopening {
  readonly spec: StoreSpec;
  readonly use: AgentUse;
  /** The answers that the store has had: passphrases by their prompts, and variables by their names. */
  readonly passphrases: Record<string, string>;
  readonly variables: Record<string, string | undefined>;
}

export function reopenStore({ spec, use, passphrases, variables }: Reopening, context: Context): OpenStore {
  const askPassphrase: Context['askPassphrase'] = async (prompt, { retry } = {}) => {
    const known = retry ? undefined : passphrases[prompt];
    if (known === undefined)
      throw new StoreError('locked', 'the store was locked again while this command ran');
    return known;
  };
  const variable = (name: string): string | undefined => variables[name] ?? context.variable?.(name);
  return openStore(spec, { ...context, askPassphrase, variable }, use);
}

/** Guesses from its optional methods what a store does not declare. */
function traitsOf({
  traits,
  readMany,
  readers,
  files,
}: Partial<Record<keyof Store, unknown>> & Pick<Store, 'traits'>): Required<Traits> {
  const remote = traits?.remote ?? readMany !== undefined;
  return {
    remote,
    shared: traits?.shared ?? (remote && !readers),
    slow: traits?.slow ?? !files,
    testWrites: traits?.testWrites ?? true,
  };
}

/** A `multi` command on a store. */
export function commandOn(store: Pick<OpenStore, 'flags'>, ...words: string[]): string[] {
  return ['multi', ...words, ...store.flags()];
}

/** Git never makes a store that it only reads, so a missing file is a mistake and not an empty store. */
export function assertPresent(store: Store): void {
  const file = store.versions?.file;
  if (file === undefined) return;
  assertResponsive(file);
  if (!existsSync(file))
    throw new StoreError('unreachable', `${file} does not exist`, {
      reason: 'missing',
      fixes: ['check the path', 'fetch the file'],
    });
}

/** Opens a store for this process. It goes through the agent where that helps, and works without the agent too. */
export function openStore(
  spec: StoreSpec,
  given: Context,
  use: AgentUse,
  flags: OpenStore['flags'] = () => storeWords(spec),
): OpenStore {
  const passphrases: Reopening['passphrases'] = {};
  const variables: Reopening['variables'] = {};
  const context: Context = {
    ...given,
    askPassphrase: async (prompt, options) =>
      (passphrases[prompt] = await given.askPassphrase(prompt, options)),
    variable: (name) => (variables[name] = given.variable?.(name)),
    warn: (message, advice = {}) => given.warn(message, withStoreFlags(advice, flags)),
  };
  const withFlags = (error: unknown): never => {
    if (!isStoreError(error) || !error.problem?.fixes?.length) throw error;
    throw new StoreError(error.code, error.problem.message, withStoreFlags(error.problem, flags));
  };
  const route = new AgentRoute(spec, context, use);
  const routed = <T>(work: (store: Store) => Promise<T>, hostsRead?: number): Promise<T> =>
    route.run(work, hostsRead).catch(withFlags);
  const { local } = route;
  const { versions, recipients } = local;
  const upgrade = local.upgrade?.bind(local);
  const startAnew = local.startAnew?.bind(local);

  const opened: OpenStore = {
    id: local.id,
    spec,
    traits: traitsOf(local),
    flags,
    reopening: () => ({ spec, use: { mode: use.mode, idleMs: use.idleMs }, passphrases, variables }),
    read: (host) => routed((store) => store.read(host), 1),
    async update(hosts, change) {
      if (opened.readers) await (await import('./readers')).warnIfShared(opened, hosts, context);
      await routed((store) => store.update(hosts, change));
    },
    hosts: () => routed((store) => store.hosts(), 1),
    // Git's request reads a wildcard only if it must, unless that costs the store nothing. A command reads in bulk.
    readMany:
      local.readMany || !(use.line || route.isAlone)
        ? (hosts) => routed((store) => settleHosts(store, hosts), hosts.length)
        : undefined,
    check: async () =>
      (await local.check().catch(withFlags)).map((finding) => withStoreFlags(finding, flags)),
    files: local.files?.bind(local),
    recipients: recipients && {
      list: () => recipients.list().catch(withFlags),
      mine: () => recipients.mine().catch(withFlags),
      add: (keys) => recipients.add(keys).catch(withFlags),
      remove: (fingerprint) => recipients.remove(fingerprint).catch(withFlags),
      trust: (fingerprints) => recipients.trust(fingerprints).catch(withFlags),
      fingerprintsIn: recipients.fingerprintsIn?.bind(recipients),
    },
    readers: local.readers && ((hosts) => routed(async (store) => (await store.readers?.(hosts)) ?? [])),
    exposures: local.exposures && (() => routed(async (store) => (await store.exposures?.()) ?? [])),
    versions: versions && {
      file: versions.file,
      fingerprints: versions.fingerprints?.bind(versions),
      read: (version) => routed((store) => (store.versions ?? versions).read(version)),
      merge: (merge) => routed((store) => (store.versions ?? versions).merge(merge)),
    },
    upgrade: upgrade && (() => upgrade().catch(withFlags)),
    startAnew: startAnew && (() => startAnew().catch(withFlags)),
  };
  return opened;
}
