import type { Fix } from '@git-credential-multi/core';
import { realPath } from '@git-credential-multi/core/internal/kit';
import { mergeCommand } from '../changes/merge-versions';
import { Checkout } from '../git/checkout';
import { hasDrivers } from '../git/drivers';
import { setupCommand } from '../git/find-lines';
import type { ConfiguredStore } from '../stores/chain';
import { commandOn } from '../stores/open-store';
import type { Diagnosis } from '../system/ui';
import { conflictCopies } from './conflict-copies';

/**
 * Checks a store that is synced between machines: conflict copies, an unfinished merge and git's merge driver. `all`
 * lists the stores in use, so that none is mistaken for a conflict copy.
 */
export function syncFindings(
  { store, helper }: ConfiguredStore,
  all: readonly ConfiguredStore[],
): Diagnosis[] {
  if (!store.versions) return [];
  const warning = (reason: string, message: string, fix: Fix): Diagnosis => ({
    level: 'warning',
    reason,
    message,
    fixes: [fix],
  });
  const inUse = all.flatMap((one) => one.store.versions?.file ?? []).map(realPath);
  const findings = conflictCopies(store.versions.file)
    .filter((copy) => !inUse.includes(copy))
    .map((copy) =>
      warning('conflict-copy', `${copy} looks like a sync program's conflict copy of the store`, {
        run: commandOn(store, 'merge', copy),
        after: 'then delete the copy',
      }),
    );

  const checkout = Checkout.of(store.versions.file);
  if (!checkout || checkout.git('check-ignore', '-q', '--', checkout.here).ok) return findings;
  const where = `${checkout.path} in ${checkout.top}`;
  if (checkout.stages().theirs)
    findings.push(
      warning('unfinished-merge', `git's merge of ${where} is not finished`, { run: mergeCommand(store) }),
    );
  if (hasDrivers(checkout))
    findings.push({ level: 'ok', reason: 'merge-driver', message: `git merges ${where}` });
  else if (helper)
    findings.push(warning('no-merge-driver', `git cannot merge ${where}`, { run: setupCommand(helper) }));
  return findings;
}
