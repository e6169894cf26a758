import { homedir } from 'node:os';
import { isAbsolute, join, resolve } from 'node:path';
import type { Change, Context, Store } from '@git-credential-multi/core';
import { type Edit, editsBetween } from '@git-credential-multi/core/internal/entries';
import {
  expandPath,
  explaining,
  mayPrompt,
  pinentryTerminal,
  problemOf,
  readHosts,
} from '@git-credential-multi/core/internal/kit';
import { configDir, dataDir } from '../../system/folders';
import { loadBackend } from '../plugins';
import { splitStoreWords, type StoreSpec } from '../spec';
import { callAgent } from './client';
import { choosing } from './environment';
import { PROGRAM } from './folder';
import { type Caller, Declined, isDeclined, type LineUse, readers, type StoreCall } from './messages';

export interface AgentUse {
  /** `start`: the user chose the agent. `auto`: use it if it runs, and start it for a passphrase. */
  readonly mode: 'start' | 'auto' | 'never';
  readonly idleMs?: number;
  readonly line?: LineUse;
}

/**
 * `local` as the agent holds it. A method rejects with `Declined` where the agent is no help.
 * An agent of another version is replaced first, so that one which the user started outlasts an update. While
 * `mayStart` holds, so is an agent that is missing or hung.
 */
export function remoteStore(
  local: Store,
  spec: StoreSpec,
  context: Context,
  use: AgentUse,
  mayStart: () => boolean,
): Store {
  const { line } = use;
  const batches = local.readMany !== undefined;
  const { environment = [], pathVariables } = loadBackend(spec.backend);
  const holdsPath = (name: string): boolean =>
    name === 'HOME' || (pathVariables?.includes(name) ?? /(FILE|DIR|HOME|BUNDLE)$/.test(name));
  const relative = choosing(process.env, ['HOME', ...environment]).some(
    ([name, value]) => holdsPath(name) && value && !isAbsolute(value),
  );
  const caller: Caller = {
    id: local.id,
    pid: process.pid,
    spec,
    env: portableEnv(),
    cwd: relative ? process.cwd() : undefined,
    environment,
    folders: { home: homedir(), config: configDir(), pluginList: join(dataDir(), 'package.json') },
    batches,
    file: local.versions?.file,
    idleMs: use.idleMs,
    line: line && {
      ...line,
      cwd: relative || dependsOnFolder(spec, line) ? process.cwd() : undefined,
    },
  };

  // Calls that run at once share one start. One that went on alone would ask for the passphrase again.
  let started: Promise<void> | undefined;
  const call = async <T>(call: StoreCall): Promise<T> => {
    const send = (): Promise<T> => callAgent<T>({ type: 'store', program: PROGRAM, caller, call }, context);
    return send().catch(async (error: unknown) => {
      if (!isDeclined(error) || !(mayStart() || error.unfit === 'outdated')) throw error;
      await (started ??= startOrDecline(context));
      return send();
    });
  };
  const reading = (fresh: boolean): Pick<Store, 'read' | 'readMany'> =>
    readers((hosts) => call({ method: 'read', hosts, fresh }), true);
  const store: Store = {
    id: local.id,
    // A person who runs a command sees the store as it is now.
    ...reading(!line),
    hosts: () => call({ method: 'hosts' }),
    check: () => local.check(),
    readers: (hosts) => call({ method: 'readers', hosts }),
    exposures: () => call({ method: 'exposures' }),
    versions: local.versions && {
      file: local.versions.file,
      read: (version) => call({ method: 'readVersion', version }),
      merge: (merge) => call({ method: 'merge', merge }),
    },

    // `change` cannot be sent to the agent, so it runs here and its edits are sent. The agent applies them only if the
    // keys still hold what `change` saw.
    async update(hosts: readonly string[], change: Change) {
      for (let pending = [...new Set(hosts)]; pending.length;) {
        const current = await readHosts({ ...store, ...reading(true) }, pending);
        const edits = [...current]
          .map(([host, entries]): [string, Edit[]] => [host, editsBetween(entries, change(entries, host))])
          .filter(([, edits]) => edits.length);
        pending = edits.length ? await call<string[]>({ method: 'patch', edits: new Map(edits) }) : [];
      }
    },
  };
  return store;
}

async function startOrDecline(context: Context): Promise<void> {
  const { startAgent } = await import('./control');
  await startAgent().catch((failure: unknown) => {
    const problem = explaining('going on without the agent', problemOf(failure));
    context.warn(problem.message, problem);
    throw new Declined('it did not start');
  });
}

/** This process's environment, for a keeper that has neither its folder nor its terminal. */
function portableEnv(): NodeJS.ProcessEnv {
  const { GIT_DIR } = process.env;
  // As in the helper's sh script, which has not run for `multi`: no foreign code runs beside the secrets.
  const NODE_OPTIONS = /--use-(system|openssl)-ca/.exec(process.env.NODE_OPTIONS ?? '')?.[0];
  return {
    ...process.env,
    NODE_OPTIONS,
    NODE_PATH: undefined,
    GIT_DIR: GIT_DIR && resolve(GIT_DIR),
    GPG_TTY: pinentryTerminal(),
    GIT_TERMINAL_PROMPT: mayPrompt() ? process.env.GIT_TERMINAL_PROMPT : '0',
  };
}

/** Whether a path among the options was typed relative to the current folder, or may have been. */
function dependsOnFolder({ backend, options }: StoreSpec, { policy, also }: LineUse): boolean {
  const words = also === undefined ? policy.words : (splitStoreWords(policy.also[also] ?? '') ?? []);
  const typed = words.map((word) => word.replace(/^(--[\w-]+=|-\w=?)/, ''));
  const anchored = typed.filter((word) => isAbsolute(word) || /^~($|[/\\])/.test(word)).map(expandPath);
  const paths = Object.entries(loadBackend(backend).options).flatMap(
    ([name, { path }]) => (path && options[name]) || [],
  );
  return paths.some((path) => !anchored.includes(path));
}
