import type { Store } from '@git-credential-multi/core';
import { erasedKey, isStoreError } from '@git-credential-multi/core/internal';
import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { openStore } from '../../agent/open-store';
import { runGit } from '../../git/run-git';
import type { HelperLine } from '../../helper/arguments';
import { CommandError } from '../terminal/errors';

/** No server can have a name under .invalid. */
const HOST = 'multi-setup.invalid';
const REQUEST = `protocol=https\nhost=${HOST}\nusername=test\n`;

/** Runs `git credential` with one helper line and no other. Gives what git got, and what the helper said. */
function credential(operation: string, line: string, input: string): { stdout: string; said: string[] } {
  // The last helper stops git from prompting.
  const helpers = ['', line, '!cat >/dev/null; echo quit=1; :'].flatMap((value) => [
    '-c',
    `credential.helper=${value}`,
  ]);
  const { stdout, stderr } = runGit([...helpers, 'credential', operation], input);
  const said = stderr.split('\n').filter((text) => text && !text.includes('echo quit=1'));
  return { stdout, said: said.map((text) => text.replace(/^git-credential-multi: /, '')) };
}

/**
 * Has git save a made-up login through `line` and read it back, then removes it without a restorable copy.
 * A store that takes no writes is only read. `tell` gets what the helper said along the way.
 */
export async function roundTrip(
  line: string,
  { spec, policy: { readOnly }, agent }: HelperLine,
  tell: (message: string) => void,
): Promise<'saved' | 'read'> {
  const store = openStore(spec, undefined, { mode: agent.mode, idleMs: agent.idleMs });
  // A write can need less than a read, and what is written to a store that then stays locked cannot be removed.
  // So a store on disk is first made with nothing in it that shows, and every store is read first.
  const files = readOnly ? undefined : store.files?.(HOST);
  if (files?.length && !files.some((file) => existsSync(file))) {
    await store.update([HOST], () => new Map([[erasedKey(HOST, 0, 0), {}]]));
  }
  await store.read(HOST);

  const password = `password=${randomUUID()}\n`;
  try {
    const saving = credential('approve', line, REQUEST + password);
    const reading = credential('fill', line, REQUEST);
    const said = [...new Set([...saving.said, ...reading.said])];
    if (reading.stdout.includes(password)) {
      said.forEach(tell);
      return 'saved';
    }
    if (said[0]) throw new CommandError('failed', said[0]);
    if (readOnly || (await refusesWrites(store))) return 'read';
    throw new CommandError('failed', 'git did not get back what it saved');
  } finally {
    if ((await store.read(HOST)).size) await store.update([HOST], () => new Map());
  }
}

/** The helper does not tell git that a store is read-only, so only a write of our own can. */
function refusesWrites(store: Store): Promise<boolean> {
  return store
    .update([HOST], () => new Map([[HOST, {}]]))
    .then(
      () => false,
      (error: unknown) => isStoreError(error, 'read-only'),
    );
}
