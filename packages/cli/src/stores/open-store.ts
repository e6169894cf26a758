import type { Context, Store } from '@git-credential-multi/core';
import { settleHosts } from '@git-credential-multi/core/internal';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { agentFolder, FILES } from './agent/folder';
import { isDeclined } from './agent/messages';
import { loadBackend } from './plugins';
import { secretVariables, type StoreSpec } from './spec';
import { userContext } from '../system/context';
import type { AgentUse } from './agent/remote-store';

/** Opens a store for the person or the git that runs this process. The agent is only ever a shortcut to it. */
export function openStore(
  spec: StoreSpec,
  context: Context = userContext('multi'),
  use: AgentUse = { mode: 'auto' },
): Store {
  const backend = loadBackend(spec.backend);
  const alone = use.mode === 'never' || !!process.env.MULTI_NO_AGENT || secretVariables(spec).length > 0;

  let remote: Store | undefined;
  let mayUse = !alone;
  let mayStart = !alone;
  let routing = 0;
  let wantsPassphrase = false;
  const user: Context = {
    ...context,
    askPassphrase: async (prompt) => (await import('./ask-once')).askOnce(prompt, context),
  };
  const local = backend.open(spec.options, {
    ...context,
    async askPassphrase(prompt) {
      (await import('./ask-once')).assertNotDeclined(prompt);
      // The agent must do the asking, so that helpers which run at once show one prompt between them.
      wantsPassphrase = routing > 0 && mayStart && (await import('../system/passphrase')).canAskPassphrase();
      if (wantsPassphrase) throw new Error('the agent will ask for the passphrase');
      return user.askPassphrase(prompt);
    },
  });

  const route = async <T>(work: (store: Store) => Promise<T>): Promise<T> => {
    const start = mayStart && (use.mode === 'start' || wantsPassphrase);
    if (start || remote || (mayUse && existsSync(join(agentFolder(), FILES.record)))) {
      remote ??= (await import('./agent/remote-store')).remoteStore(local, spec, user, use, start);
      try {
        return await work(remote);
      } catch (error) {
        if (!isDeclined(error)) throw error;
        context.trace(`going on without the agent: ${error.message}`);
        remote = undefined;
        mayUse = wantsPassphrase = false;
        mayStart &&= !start;
      }
    }
    routing++;
    const result = work(local);
    await result.catch(() => undefined).finally(() => routing--);
    return wantsPassphrase ? route(work) : result;
  };

  const { versions } = local;
  const opened: Store = {
    id: local.id,
    read: (host) => route((store) => store.read(host)),
    async update(hosts, change) {
      if (opened.readers) await (await import('./readers')).warnIfShared(opened, hosts, context);
      await route((store) => store.update(hosts, change));
    },
    hosts: () => route((store) => store.hosts()),
    // Git's request reads a wildcard only if it must, unless that costs the store nothing. A command reads in bulk.
    readMany:
      local.readMany || !(use.line || alone)
        ? (hosts) => route((store) => settleHosts(store, hosts))
        : undefined,
    check: () => local.check(),
    files: local.files?.bind(local),
    recipients: local.recipients,
    readers: local.readers && ((hosts) => route(async (store) => (await store.readers?.(hosts)) ?? [])),
    versions: versions && {
      file: versions.file,
      read: (version) => route((store) => (store.versions ?? versions).read(version)),
      merge: (merge) => route((store) => (store.versions ?? versions).merge(merge)),
    },
    upgrade: local.upgrade?.bind(local),
  };
  return opened;
}
