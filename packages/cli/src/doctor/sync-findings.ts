import type { Finding } from '@git-credential-multi/core';
import { realPath } from '@git-credential-multi/core/internal';
import { commandOn } from '../stores/spec';
import { mergeCommand } from '../changes/merge-versions';
import type { ConfiguredStore } from '../stores/chain';
import { setupCommand } from '../git/pasteable';
import { Checkout } from '../git/checkout';
import { conflictCopies } from './conflict-copies';
import { hasDrivers } from '../git/drivers';

/** What stands between a store and its versions on other machines. `all` holds the stores that are in use. */
export function syncFindings({ store, spec, helper }: ConfiguredStore, all: readonly ConfiguredStore[]): Finding[] {
  if (!store.versions) return [];
  const inUse = all.flatMap((one) => one.store.versions?.file ?? []).map(realPath);
  const findings = conflictCopies(store.versions.file)
    .filter((copy) => !inUse.includes(copy))
    .map((copy): Finding => ({
      level: 'warning',
      message: `${copy} looks like a sync program's conflict copy of the store`,
      fix: `run "${commandOn(spec, 'merge', copy)}", then delete it`,
    }));

  const checkout = Checkout.of(store.versions.file);
  if (!checkout || checkout.git('check-ignore', '-q', '--', checkout.here).ok) return findings;
  const where = `${checkout.path} in ${checkout.top}`;
  if (checkout.stages().theirs)
    findings.push({
      level: 'warning',
      message: `git's merge of ${where} is not finished`,
      fix: `run "${mergeCommand(spec)}"`,
    });
  if (hasDrivers(checkout)) findings.push({ level: 'ok', message: `git merges ${where}` });
  else if (helper)
    findings.push({
      level: 'warning',
      message: `git cannot merge ${where}`,
      fix: `run ${setupCommand(helper)}`,
    });
  return findings;
}
