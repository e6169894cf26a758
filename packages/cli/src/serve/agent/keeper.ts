// A child of the agent that holds one store open. Backends and their SDKs read the process's environment and may
// block or crash, so each store has a process to itself.
import type { Context, Entries, Store } from '@git-credential-multi/core';
import type { Edit } from '@git-credential-multi/core/internal/entries';
import { fileStamp, sameEntry, settleHosts } from '@git-credential-multi/core/internal/kit';
import { isUnattended } from '../../git/interactive';
import { UNDER_AGENT } from '../../stores/agent/environment';
import {
  type Caller,
  failureOf,
  type HostEntries,
  type Notice,
  type Passphrase,
  settle,
  type Settled,
  TICK_MS,
  valueOf,
  type Work,
} from '../../stores/agent/messages';
import { Deadline } from '../../stores/deadline';
import { loadBackend } from '../../stores/plugins';
import { configDir } from '../../system/folders';
import { endKeeper } from './keeper-process';

let store: Store | undefined;
/** The caller of the current call. `line` is missing if that is a `multi` command. */
let current: Pick<Caller, 'line' | 'isUnattended'> = {};
let prompts: Promise<unknown> = Promise.resolve();
let answer: ((outcome: Settled<string>) => void) | undefined;

const deadline = new Deadline();

function send(notice: Notice): void {
  if (notice.type === 'waiting') deadline.extend();
  process.send?.(notice);
}

const context: Context = {
  configDir: configDir(),
  warn(text, advice) {
    // Plugins written before `Context.waiting` existed say this in a warning.
    const what = /^waiting for (.*)/s.exec(text)?.[1];
    send(what === undefined ? { type: 'warn', text, advice } : { type: 'waiting', text: what });
  },
  waiting: (text) => send({ type: 'waiting', text }),
  trace: (text) => send({ type: 'trace', text }),
  get readOnly() {
    return current.line?.policy.readOnly ?? false;
  },
  isUnattended: async () => current.isUnattended ?? (current.line !== undefined && isUnattended()),
  askPassphrase(...question) {
    // One at a time: a second question would take the first one's answer, and leave it waiting for ever.
    const asked = prompts.then(() => {
      send({ type: 'ask', question });
      return new Promise<Settled<string>>((resolve) => (answer = resolve));
    });
    prompts = asked;
    return deadline.pausedFor(asked).then(valueOf);
  },
};

async function work({ caller, call }: Work): Promise<unknown> {
  // The caller's terminal, display and ssh-agent serve for this call.
  for (const name of Object.keys(process.env))
    if (!(name in caller.env)) Reflect.deleteProperty(process.env, name);
  Object.assign(process.env, caller.env, { [UNDER_AGENT]: '1' });
  current = caller;
  store ??= loadBackend(caller.spec.backend).open(caller.spec.options, context);
  const hostsRead = call.method === 'read' ? call.hosts.length : call.method === 'hosts' ? 1 : undefined;
  return deadline.limit(store, carryOut(store, call), hostsRead);
}

async function carryOut(store: Store, call: Work['call']): Promise<unknown> {
  if (call.method === 'read') return read(store, call.hosts);
  if (call.method === 'hosts') return store.hosts();
  if (call.method === 'patch') return patch(store, call.edits);
  if (call.method === 'readers') return store.readers?.(call.hosts);
  if (call.method === 'exposures') return store.exposures?.();
  if (call.method === 'readVersion') return store.versions?.read(call.version);
  return store.versions?.merge(call.merge);
}

async function read(store: Store, hosts: readonly string[]): Promise<Settled<HostEntries>[]> {
  // Take the stamps before reading, so that a change during the read makes the cache stale.
  const stamps = hosts.map((host) =>
    store.files?.(host).map((path): [string, string] => [path, fileStamp(path)]),
  );
  return (await settleHosts(store, hosts)).map((result, index) =>
    result.status === 'fulfilled'
      ? { value: { entries: result.value, stamps: stamps[index] } }
      : failureOf(result.reason),
  );
}

async function patch(store: Store, edits: ReadonlyMap<string, readonly Edit[]>): Promise<string[]> {
  const conflicts = new Set<string>();
  await store.update([...edits.keys()], (current, host): Entries => {
    const next = new Map(current);
    conflicts.delete(host);
    for (const { key, before, after } of edits.get(host) ?? []) {
      // A backend that retries after a lost reply finds the edit made.
      if (!sameEntry(current.get(key), before) && !sameEntry(current.get(key), after)) conflicts.add(host);
      if (after) next.set(key, after);
      else next.delete(key);
    }
    return conflicts.has(host) ? current : next;
  });
  return [...conflicts];
}

process.on('message', (message: Work | Passphrase) => {
  if (message.type === 'passphrase') return answer?.(message.outcome);
  const ticks = setInterval(() => send({ type: 'tick' }), TICK_MS);
  void settle(work(message)).then((outcome) => {
    clearInterval(ticks);
    send({ type: 'done', outcome });
  });
});
process.on('disconnect', () => endKeeper(process.pid));
