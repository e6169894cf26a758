// Git starts the helper anew for `get`, `store` and `erase`, and tells none of them that a prompt was declined.
// So an empty file in the agent's folder does. Its name holds git's process and a hash of the question.
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Context, StoreError } from '@git-credential-multi/core';
import { problemOf } from '@git-credential-multi/core/internal/kit';
import { gitCommand, processOf } from '../git/ancestors';
import { agentFolder, makePrivate } from './agent/folder';

/** Throws if this git command has had the prompt declined. */
export function assertNotDeclined(prompt: string): void {
  const mark = markFor(prompt);
  if (mark && existsSync(mark))
    throw new StoreError('locked', 'the prompt was declined earlier', { reason: 'declined' });
}

/** Asks, unless this git command has had the prompt declined. */
export async function askOnce(
  context: Context,
  ...question: Parameters<Context['askPassphrase']>
): Promise<string> {
  const [prompt] = question;
  assertNotDeclined(prompt);
  try {
    const passphrase = await context.askPassphrase(...question);
    if (!passphrase) noteDeclined(prompt);
    return passphrase;
  } catch (error) {
    // Where nobody could be asked, the next request should give that reason too.
    if (problemOf(error).reason === 'declined') noteDeclined(prompt);
    throw error;
  }
}

/** Another key's prompt still shows: one may decline a team's key and want one's own. */
function markFor(prompt: string): string | undefined {
  const git = gitCommand();
  const question = createHash('sha256').update(prompt);
  return (
    git && join(agentFolder(), `declined+${git.pid}+${git.start}+${question.digest('hex').slice(0, 16)}`)
  );
}

function noteDeclined(prompt: string): void {
  const mark = markFor(prompt);
  if (!mark) return;
  try {
    const folder = agentFolder();
    makePrivate(folder);
    for (const name of readdirSync(folder)) {
      const [kind, pid, start] = name.split('+');
      if (kind === 'declined' && processOf(Number(pid))?.start !== start)
        rmSync(join(folder, name), { force: true });
    }
    writeFileSync(mark, '', { mode: 0o600 });
  } catch {
    // Without a folder to write to, the worst is a second prompt.
  }
}
