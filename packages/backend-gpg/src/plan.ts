import type { Entries } from '@git-credential-multi/core';
import { sameEntry } from '@git-credential-multi/core/internal';
import { formatContents } from './format';
import { newName } from './names';
import type { HostState } from './reader';

/** One file to write, or without `plaintext` to remove. */
export interface Step {
  readonly name: string;
  readonly plaintext?: Buffer;
}

/**
 * The steps from a host's files to `next`. New files come first and removals last, so a crash between any two
 * leaves every secret in some file: an erased entry has its copy before its own file goes.
 */
export function planSteps(host: string, { snapshot, files }: HostState, next: Entries): Step[] {
  const taken = new Set([...snapshot.keys()].map((name) => name.toLowerCase()));
  const [added, replaced, removed]: [Step[], Step[], Step[]] = [[], [], []];
  for (const [key, entry] of next) {
    const file = files.get(key);
    if (sameEntry(file?.entry, entry)) continue;
    const name = file?.name ?? newName(key, host, taken);
    taken.add(name.toLowerCase());
    const plaintext = formatContents({ origin: { host, key }, entry, notes: file?.notes ?? [] });
    (file?.entry ? replaced : added).push({ name, plaintext });
  }
  for (const [key, { name, entry, notes }] of files) {
    if (!entry || next.has(key)) continue;
    // A person's notes outlive the entry, since git erases one at any 401.
    removed.push({
      name,
      plaintext: notes.length ? formatContents({ origin: { host, key }, notes }) : undefined,
    });
  }
  return [...added, ...replaced, ...removed];
}
