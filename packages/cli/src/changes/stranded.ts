// A move can leave git on the emptied store, which then looks like a new one. A note of it lets `doctor` tell.
import { type Finding, readFileIfExists, replaceFile, type Store } from '@git-credential-multi/core';
import { liveEntries, parseKey, quoteWord, someOf } from '@git-credential-multi/core/internal';
import { createHash } from 'node:crypto';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { allHelpers, helpersFor } from '../git/helper-lines';
import { configDir } from '../system/folders';
import { sampleUrl } from '../../../core/src/entries/address';
import { asksStore } from '../git/find-lines';
import type { Aftermath } from './aftermath';

interface Move extends Aftermath {
  /** The target's id. */
  readonly to: string;
}

function notePath(source: Store): string {
  return join(configDir(), 'moves', createHash('sha256').update(source.id).digest('hex').slice(0, 32));
}

function movesFrom(source: Store): Move[] {
  try {
    const moves = JSON.parse(readFileIfExists(notePath(source))?.toString() ?? '[]') as Move[];
    return moves.filter(({ lost, mend }) => Array.isArray(lost) && Array.isArray(mend));
  } catch {
    return [];
  }
}

export function noteMove(source: Store, move: Move): void {
  try {
    replaceFile(notePath(source), Buffer.from(JSON.stringify([...movesFrom(source), move])));
  } catch {
    // The migration stands, and has given its own warning.
  }
}

/** Once git has left a store, nothing is stranded there. */
export function forgetMoves(source: Store): void {
  if (movesFrom(source).length) rmSync(notePath(source), { force: true });
}

/** The URLs for which git still asks this store, though their entries went to one that it does not ask. */
export async function strandedFindings(source: Store): Promise<Finding[]> {
  const findings: Finding[] = [];
  for (const { to, lost, mend } of movesFrom(source)) {
    const all = allHelpers();
    const stranded: string[] = [];
    for (const url of lost) {
      const address = parseKey(url);
      const helpers = helpersFor(sampleUrl(address), all);
      const asks = (id: string): boolean => helpers.some((helper) => asksStore(helper, id));
      if (asks(source.id) && !asks(to) && !liveEntries(await source.read(address.host)).size)
        stranded.push(url);
    }
    if (stranded.length)
      findings.push({
        level: 'warning',
        message: `git still asks ${source.id} about ${someOf(stranded)}, whose entries were moved to ${to}`,
        fix: `run "${mend.join(' && ')}", or if that is meant, "rm ${quoteWord(notePath(source))}"`,
      });
  }
  return findings;
}
