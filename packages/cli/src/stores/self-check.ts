// `multi doctor` has git run a line with MULTI_DOCTOR set to the id of the store that it should reach.
import type { Finding, Store } from '@git-credential-multi/core';
import { findingOf } from '@git-credential-multi/core/internal';
import { PACKAGES_DIR } from '../system/folders';

/** No server can have a name under .invalid. */
export const TEST_HOST = 'multi-setup.invalid';
export const REPORT_PREFIX = 'multi-report ';

/** How the helper finds things, where git runs it. */
export interface SelfCheck {
  readonly id: string;
  readonly packages: string;
  readonly node: string;
  readonly problem?: Finding;
}

/** The report, as a line for stderr. Another store than the expected one is not touched. */
export async function selfCheck(store: Store, expectedId: string): Promise<string> {
  const report: SelfCheck = {
    id: store.id,
    packages: PACKAGES_DIR,
    node: process.version,
    problem: store.id === expectedId ? await problemOf(store).catch(findingOf) : undefined,
  };
  return `${REPORT_PREFIX}${JSON.stringify(report)}\n`;
}

async function problemOf(store: Store): Promise<Finding | undefined> {
  const error = (await store.check()).find(({ level }) => level === 'error');
  if (!error) await store.read(TEST_HOST);
  return error;
}
