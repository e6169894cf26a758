// Turns whatever a command throws into a problem and an exit code.
import { stripVTControlCharacters } from 'node:util';
import {
  type ErrorCode,
  formatProblem,
  isProblemError,
  type Problem,
  problemOf,
} from '@git-credential-multi/core/internal/kit';
import { withFolderAdvice } from '../../system/folders';
import { fixesAsJson } from '../../system/ui';

/** Scripts depend on these names and numbers. */
export const EXIT_CODES: Readonly<Record<ErrorCode, number>> = {
  failed: 1,
  'not-found': 1,
  cancelled: 1,
  invalid: 2,
  locked: 3,
  denied: 4,
  'read-only': 4,
  unreachable: 5,
  corrupt: 6,
};

/** The message is empty if the command has printed everything already and only needs an exit code. */
export interface Failure extends Problem {
  readonly code: ErrorCode;
  readonly exitCode: number;
}

/** What oclif adds to its errors. */
interface OclifError extends Error {
  readonly code?: string;
  readonly oclif?: { readonly exit?: number };
  readonly parse?: { readonly input?: { readonly context?: { readonly id?: string } } };
  readonly args?: readonly (string | { readonly name: string })[];
  readonly flags?: readonly string[];
}

/** The exit code of a shell for a command that it does not know. */
const NO_SUCH_COMMAND = 127;

export function describeFailure(thrown: unknown): Failure {
  const error = (thrown ?? {}) as OclifError;
  if (error.parse) return { ...usageMistake(error), code: 'invalid', exitCode: EXIT_CODES.invalid };
  const problem = withFolderAdvice(problemOf(thrown));
  if (isProblemError(thrown)) {
    // A plugin may use a code that this version does not know.
    const code = Object.hasOwn(EXIT_CODES, thrown.code) ? thrown.code : 'failed';
    return {
      ...problem,
      code,
      exitCode: problem.reason === 'no-command' ? NO_SUCH_COMMAND : EXIT_CODES[code],
    };
  }
  const exitCode = error.oclif?.exit ?? EXIT_CODES.failed;
  const message = error.code === 'EEXIT' ? '' : oneLine(problem.message);
  return { ...problem, message, code: exitCode === EXIT_CODES.invalid ? 'invalid' : 'failed', exitCode };
}

/** The `error` of --json. Its message is the whole line that a person reads. */
export function failureAsJson(failure: Failure): object {
  const { code, reason = null, fixes } = failure;
  return { code, reason, message: formatProblem(failure), fixes: fixesAsJson(fixes) };
}

/** Oclif's own words quote what was typed, and a stray word is often a password. */
function usageMistake({ message, args: [arg] = [], flags: [flag] = [], parse }: OclifError): Problem {
  const command = parse?.input?.context?.id;
  const mistake = (what: string): Problem => ({
    reason: 'usage',
    message: what,
    fixes: [{ say: 'see', run: ['multi', ...(command ? [command] : []), '--help'] }],
  });
  if (flag) return mistake(`there is no option ${/^--[^=]*|^-./s.exec(flag)?.[0]}`);
  if (typeof arg === 'string') return mistake('there are too many arguments');
  if (arg) return mistake(`${arg.name.toUpperCase()} is missing`);
  return mistake(
    oneLine(message.replace(/^The following errors? occurred:|See more help with --help$/g, '')),
  );
}

function oneLine(text: string): string {
  return stripVTControlCharacters(text)
    .trim()
    .replace(/\s*\n\s*/g, ' ');
}
