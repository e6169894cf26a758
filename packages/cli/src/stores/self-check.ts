// `multi doctor` and `multi setup` have git run a line with MULTI_DOCTOR set to the id of the store that it should
// reach. The helper then reports on itself, and answers nothing.
import type { Store } from '@git-credential-multi/core';
import { type Problem, problemOf, splitAtFix } from '@git-credential-multi/core/internal/kit';
import { lookUp } from '@git-credential-multi/core/internal/request';
import { PACKAGES_DIR } from '../system/folders';
import { type Diagnosis, diagnosisOf } from '../system/ui';
import { assertPresent } from './open-store';

/** No server can have a name under .invalid. */
export const TEST_HOST = 'multi-setup.invalid';
const REPORT_PREFIX = 'multi-report ';

/** How the helper finds things, where git runs it. */
export interface SelfCheck {
  readonly id: string;
  readonly packages: string;
  readonly node: string;
  readonly problem?: Problem;
}

/** The backend's own findings. A plugin that throws instead of reporting still gets its line. */
export async function checkStore(store: Store, mustExist = false): Promise<Diagnosis[]> {
  try {
    if (mustExist) assertPresent(store);
    return (await store.check()).map(({ level, message, id = 'store', fix, fixes }) => {
      const advice = fixes ?? (fix === undefined ? undefined : [fix]);
      // An older plugin may put its fix in the message and give no advice.
      return {
        level,
        reason: id,
        ...(advice || level === 'ok' ? { message, fixes: advice } : splitAtFix(message)),
      };
    });
  } catch (error) {
    return [diagnosisOf(error)];
  }
}

/** The report, as a line for stderr. Another store than the expected one is not touched. */
export async function selfCheck(store: Store, expectedId: string): Promise<string> {
  const report: SelfCheck = {
    id: store.id,
    packages: PACKAGES_DIR,
    node: process.version,
    problem: store.id === expectedId ? await firstProblem(store).catch(problemOf) : undefined,
  };
  return `${REPORT_PREFIX}${JSON.stringify(report)}\n`;
}

async function firstProblem(store: Store): Promise<Problem | undefined> {
  const error = (await checkStore(store)).find(({ level }) => level === 'error');
  // Make the same reads as a request from git, because a service may allow one kind of read and refuse another.
  if (!error) await lookUp(store, { protocol: 'https', host: TEST_HOST }, () => false);
  return error;
}

/** The report among the lines that a helper printed. */
export function reportIn(said: readonly string[]): SelfCheck | undefined {
  const line = said.find((text) => text.startsWith(REPORT_PREFIX));
  return line === undefined ? undefined : (JSON.parse(line.slice(REPORT_PREFIX.length)) as SelfCheck);
}
