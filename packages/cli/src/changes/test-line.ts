import type { Store } from '@git-credential-multi/core';
import { erasedKey, isStoreError } from '@git-credential-multi/core/internal';
import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { openStore } from '../stores/open-store';
import { helperMessages, onlyHelper } from '../git/probe';
import { runGit } from '../git/run-git';
import type { HelperLine } from '../stores/helper-line';
import { TEST_HOST } from '../stores/self-check';
import { secretVariables } from '../stores/spec';
import { userContext } from '../system/context';
import { Checkout } from '../git/checkout';
import { CommandError } from '../commands/support/failure';

export type Proof = 'saved' | 'read' | 'billed' | 'tracked' | 'opened';

const REQUEST = `protocol=https\nhost=${TEST_HOST}\nusername=test\n`;

/** Runs `git credential` with one helper line and no other. Gives what git got, and what the helper said. */
function credential(operation: string, line: string, input: string): { stdout: string; said: string[] } {
  const { stdout, stderr } = runGit([...onlyHelper(line), 'credential', operation], input, process.env);
  return { stdout, said: helperMessages(stderr) };
}

/**
 * Has git save a made-up login through `line` and read it back, then removes it without a restorable copy.
 * A store that takes no writes is only read, and so is one where the test would be billed or block a pull.
 * `tell` gets what the store and the helper said along the way.
 */
export async function roundTrip(
  line: string,
  { spec, policy: { readOnly }, agent }: HelperLine,
  tell: (message: string) => void,
): Promise<Proof> {
  const store = openStore(
    spec,
    { ...userContext('multi'), readOnly, warn: tell },
    { mode: agent.mode, idleMs: agent.idleMs },
  );
  // A write can need less than a read, and what is written to a store that then stays locked cannot be removed.
  // So a store on disk is first made with nothing in it that shows, and every store is read first.
  const files = readOnly ? undefined : store.files?.(TEST_HOST);
  if (files?.length && !files.some((file) => existsSync(file))) {
    await store.update([TEST_HOST], () => new Map([[erasedKey(TEST_HOST, 0, 0), {}]]));
  }
  await store.read(TEST_HOST);

  // AWS bills a secret even when it is empty, and a writer's role may not delete one.
  const billed = spec.backend === 'aws';
  const tracked = store.versions && Checkout.of(store.versions.file)?.isTracked;
  if (billed || (tracked && !secretVariables(spec).length)) {
    throwFailure(credential('fill', line, REQUEST).said);
    return readOnly ? 'read' : billed ? 'billed' : 'tracked';
  }

  const password = `password=${randomUUID()}\n`;
  try {
    // Git would have to inherit the key.
    if (secretVariables(spec).length) return 'opened';
    const saving = credential('approve', line, REQUEST + password);
    const reading = credential('fill', line, REQUEST);
    const said = [...new Set([...saving.said, ...reading.said])];
    if (reading.stdout.includes(password)) {
      said.forEach(tell);
      return 'saved';
    }
    throwFailure(said);
    if (readOnly || (await refusesWrites(store))) return 'read';
    throw new CommandError('failed', 'git did not get back what it saved');
  } finally {
    if ((await store.read(TEST_HOST)).size) await store.update([TEST_HOST], () => new Map());
  }
}

function throwFailure(said: readonly string[]): void {
  const failure = said.find((message) => !/^(waiting for|trace:) /.test(message));
  if (failure) throw new CommandError('failed', failure);
}

/** The helper does not tell git that a store is read-only, so only a write of our own can. */
function refusesWrites(store: Store): Promise<boolean> {
  return store
    .update([TEST_HOST], () => new Map([[TEST_HOST, {}]]))
    .then(
      () => false,
      (error: unknown) => isStoreError(error, 'read-only'),
    );
}
