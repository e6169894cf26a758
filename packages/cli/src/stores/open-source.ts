import { isCliName } from '../git/known-helpers';
import { CliSource } from './cli-source';
import { helperInSource } from './helper-line';
import { HelperSource } from './helper-source';
import type { ProgramSource } from './program-source';

/** The source that a value of `--source` names. */
export function openSource(name: string): ProgramSource {
  return isCliName(name) ? new CliSource(name) : new HelperSource(helperInSource(name) ?? '');
}
