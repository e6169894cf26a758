import {
  formatProblem,
  printable,
  type Problem,
  withStoreFlags,
} from '@git-credential-multi/core/internal/kit';
import type { ChosenStore } from '../../stores/chain';
import { formatTable } from '../../system/format';
import { say } from '../../system/stdio';
import type { Ui } from '../../system/ui';

/** `print` gets text that is safe for a terminal. Each problem goes through `aimed` first. */
export function commandUi(print: (text: string) => void, aimed: (problem: Problem) => Problem): Ui {
  return {
    log: (line = '') => print(printable(typeof line === 'string' ? line : `${formatProblem(aimed(line))}.`)),
    table: (rows, indent) => print(formatTable(rows, indent)),
    note: (problem) => say('multi', typeof problem === 'string' ? problem : aimed(problem)),
  };
}

/**
 * Adds the chosen store's flags to the fixes. A store that git only reads is left out, because flags that name it
 * would skip the question before a write.
 */
export function aimedAt<T extends Problem>(chosen: ChosenStore | undefined, problem: T): T {
  return chosen?.role === 'own' ? withStoreFlags(problem, chosen.store.flags) : problem;
}
