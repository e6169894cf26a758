import { isInputError, isStoreError, messageOf } from '@git-credential-multi/core/internal';
import { stripVTControlCharacters } from 'node:util';
import { withFolderAdvice } from '../../system/folders';

/** Scripts depend on these names and numbers. */
export const EXIT_CODES = {
  failed: 1,
  'not-found': 1,
  cancelled: 1,
  invalid: 2,
  locked: 3,
  denied: 4,
  'read-only': 4,
  unreachable: 5,
  corrupt: 6,
} as const;

type Code = keyof typeof EXIT_CODES;

/** A command could not do its job, though the input and the store are sound. */
export class CommandError extends Error {
  override readonly name = 'CommandError';

  constructor(
    readonly code: 'failed' | 'not-found' | 'cancelled',
    message: string,
    /** What --json gives beside the error. */
    readonly details?: object,
  ) {
    super(message);
  }
}

export interface Failure {
  readonly code: Code;
  /** One line. It is empty where a command has said all there is, and only exits. */
  readonly message: string;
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

/** Turns whatever was thrown into a line and an exit code. */
export function describeFailure(thrown: unknown): Failure {
  const failure = (code: Code, message: string): Failure => ({
    code,
    message: withFolderAdvice(message),
    exitCode: EXIT_CODES[code],
  });
  if (!(thrown instanceof Error)) return failure('failed', messageOf(thrown));
  const error: OclifError = thrown;
  if (isStoreError(thrown) || error.name === 'CommandError') {
    return failure(
      Object.hasOwn(EXIT_CODES, error.code ?? '') ? (error.code as Code) : 'failed',
      error.message,
    );
  }
  if (isInputError(thrown)) return failure('invalid', error.message);
  if (error.parse) return failure('invalid', usageMistake(error));
  const exitCode = error.oclif?.exit ?? EXIT_CODES.failed;
  const message = error.code === 'EEXIT' ? '' : withFolderAdvice(oneLine(messageOf(error)));
  return { code: exitCode === EXIT_CODES.invalid ? 'invalid' : 'failed', message, exitCode };
}

/** Oclif's own words quote what was typed, and a stray word is often a password. */
function usageMistake({ message, args: [arg] = [], flags: [flag] = [], parse }: OclifError): string {
  const help = `see "${['multi', parse?.input?.context?.id, '--help'].filter(Boolean).join(' ')}"`;
  if (flag) return `there is no option ${/^--[^=]*|^-./s.exec(flag)?.[0]}; ${help}`;
  if (typeof arg === 'string') return `there are too many arguments; ${help}`;
  if (arg) return `${arg.name.toUpperCase()} is missing; ${help}`;
  return `${oneLine(message.replace(/^The following errors? occurred:|See more help with --help$/g, ''))}; ${help}`;
}

function oneLine(text: string): string {
  return stripVTControlCharacters(text)
    .trim()
    .replace(/\s*\n\s*/g, ' ');
}
