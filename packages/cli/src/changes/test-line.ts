// Has git itself try a helper line that is not in its config yet.
import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import type { Store } from '@git-credential-multi/core';
import { parseKey } from '@git-credential-multi/core/internal/entries';
import {
  erasedKey,
  errorOf,
  isErasedKey,
  isStoreError,
  ProblemError,
} from '@git-credential-multi/core/internal/kit';
import { Checkout } from '../git/checkout';
import { helperMessages, onlyHelper } from '../git/helper-lines';
import { runGit } from '../git/run-git';
import type { OpenStore } from '../stores/open-store';
import { reportIn, TEST_HOST } from '../stores/self-check';
import { secretVariables } from '../stores/spec';
import type { Ui } from '../system/ui';

/**
 * What the test proved. `saved`: git saved a login and read it back. `read`, `billed` and `tracked`: git only read the
 * store, because it is read-only, writes cost money, or git tracks its file. `opened`: only this process opened it.
 */
export type Proof = 'saved' | 'read' | 'billed' | 'tracked' | 'opened';

/** Runs `git credential` with one helper line and no other. Gives what git got, and what the helper said. */
function credential(
  operation: string,
  line: string,
  input: string,
  env?: NodeJS.ProcessEnv,
): { stdout: string; said: string[] } {
  const request = `protocol=https\nhost=${TEST_HOST}\n${input}`;
  const { stdout, stderr } = runGit([...onlyHelper(line), 'credential', operation], request, {
    ...process.env,
    ...env,
  });
  return { stdout, said: helperMessages(stderr) };
}

/**
 * Has git save a made-up login through `line` and read it back, then removes it without a restorable copy.
 * A store that takes no writes is only read, and so is one where the test would be billed or would block a pull.
 */
export async function testLine(line: string, store: OpenStore, readOnly: boolean, ui: Ui): Promise<Proof> {
  // A store can accept a write without its key, but a test login in a store that stays locked could not be removed
  // again. So read the store first. A store on disk that does not exist yet is created first, with one invisible entry.
  const files = readOnly ? undefined : store.files?.(TEST_HOST);
  if (files?.length && !files.some((file) => existsSync(file)))
    await store.update([TEST_HOST], (current) => new Map(current).set(erasedKey(TEST_HOST, 0, 0), {}));
  await store.read(TEST_HOST);

  // Two runs at once must not take each other's login for their own.
  const username = `test-${process.pid}`;
  const isLeftOver = (key: string): boolean => isErasedKey(key) || !isRunning(key, username);
  try {
    // The key comes from an environment variable, which must not be passed on to git. So git cannot run the test.
    if (secretVariables(store.spec).length) return 'opened';
    if (readOnly) return testRead(line, store, 'read');
    if (!store.traits.testWrites) return testRead(line, store, 'billed');
    if (store.versions && Checkout.of(store.versions.file)?.isTracked)
      return testRead(line, store, 'tracked');

    const [user, password] = [`username=${username}\n`, `password=${randomUUID()}\n`];
    const [saving, reading] = [credential('approve', line, user + password), credential('fill', line, user)];
    const said = [...new Set([...saving.said, ...reading.said])];
    if (!reading.stdout.includes(password)) {
      if (await refusesWrites(store)) return testRead(line, store, 'read');
      throw new ProblemError('failed', said.at(-1) ?? 'git did not get back what it saved');
    }
    said.forEach((message) => ui.note(message));
    return 'saved';
  } finally {
    if (!readOnly && (await store.read(TEST_HOST)).size)
      await store.update([TEST_HOST], (current) => new Map([...current].filter(([key]) => !isLeftOver(key))));
  }
}

/** Whether a test login belongs to another run that is still at work. */
function isRunning(key: string, ownUsername: string): boolean {
  const { username = '' } = parseKey(key);
  try {
    return username !== ownUsername && process.kill(Number(/^test-(\d+)$/.exec(username)?.[1]), 0);
  } catch {
    return false;
  }
}

/** Has git run the helper in its self-check mode, which reports the store that the helper opened. */
function testRead(line: string, store: Store, proof: Proof): Proof {
  const { said } = credential('fill', line, '', { MULTI_DOCTOR: store.id });
  const report = reportIn(said);
  if (report?.problem) throw errorOf(report.problem);
  if (report?.id !== store.id)
    throw new ProblemError(
      'failed',
      report ? `git reaches ${report.id} instead` : (said.at(-1) ?? 'git did not run the helper'),
    );
  return proof;
}

/** The helper does not tell git that a store is read-only, so only a write of our own can. */
function refusesWrites(store: Store): Promise<boolean> {
  return store
    .update([TEST_HOST], (current) => new Map(current).set(TEST_HOST, {}))
    .then(
      () => false,
      (error: unknown) => isStoreError(error, 'read-only'),
    );
}
