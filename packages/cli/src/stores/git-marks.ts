// Git starts a new helper for each `get`, `store` and `erase`, and passes nothing between them. So a request leaves a
// mark for the later ones: an empty file in the agent's folder, named for git's process and a hash of what happened.
import { existsSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { processOf, shortHash } from '@git-credential-multi/core/internal/kit';
import { outermostGit } from '../git/ancestors';
import { agentFolder, makePrivate } from './agent/folder';

/** A prompt was `declined`, a source has `failed`, or a token is one that its source has `renewed`. */
type Kind = 'declined' | 'failed' | 'renewed';

function markFor(kind: Kind, subject: string): string | undefined {
  const git = outermostGit();
  const hash = shortHash(subject, 16);
  return git && join(agentFolder(), `${kind}+${git.pid}+${git.start}+${hash}`);
}

/** Whether an earlier request of this git command has left that mark. */
export function hasMark(kind: Kind, subject: string): boolean {
  const mark = markFor(kind, subject);
  return mark !== undefined && existsSync(mark);
}

/** Leaves a mark for the rest of this git command, and clears those of commands that have ended. */
export function leaveMark(kind: Kind, subject: string): void {
  const mark = markFor(kind, subject);
  if (!mark) return;
  try {
    const folder = agentFolder();
    makePrivate(folder);
    for (const name of readdirSync(folder)) {
      const [oldKind, pid, start] = name.split('+');
      if (oldKind === kind && processOf(Number(pid))?.start !== start)
        rmSync(join(folder, name), { force: true });
    }
    writeFileSync(mark, '', { mode: 0o600 });
  } catch {
    // Without a folder to write to, the worst is a second prompt or a second wait.
  }
}
