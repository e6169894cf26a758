import { type Advice, type ErrorCode, formatProblem, type Problem, type StoreErrorCode } from './problem';

/** Every error that the product throws on purpose. `message` is the whole line for a person, with the fixes. */
export class ProblemError extends Error {
  override readonly name: string = 'ProblemError';
  /** The error as structured data. It is missing for a `StoreError` that was made without advice. */
  readonly problem?: Problem;

  constructor(
    readonly code: ErrorCode,
    message: string,
    advice?: Advice,
  ) {
    super(formatProblem({ ...advice, message }));
    this.problem = advice && { ...advice, code, message };
  }
}

/**
 * A store's failure. The message is one line and never holds a secret. Control characters in it are escaped where
 * it is shown. Without `advice`, what follows the message's last `; ` counts as its fix.
 */
export class StoreError extends ProblemError {
  override readonly name = 'StoreError';
  declare readonly code: StoreErrorCode;

  // eslint-disable-next-line @typescript-eslint/no-useless-constructor -- it narrows the codes
  constructor(code: StoreErrorCode, message: string, advice?: Advice) {
    super(code, message, advice);
  }
}

/** A mistake in what a person or git gave us. */
export class InputError extends ProblemError {
  override readonly name = 'InputError';

  constructor(message: string, advice: Advice = {}) {
    super('invalid', message, advice);
  }
}

/** Recognises our errors by name. `instanceof` does not work, because each bundle has its own copy of the classes. */
export function isProblemError(error: unknown, code?: ErrorCode): error is ProblemError {
  const known = error instanceof Error && ['ProblemError', 'StoreError', 'InputError'].includes(error.name);
  return known && (!code || (error as ProblemError).code === code);
}

/**
 * Whether this is a `StoreError`, with `code` if one is given. `instanceof` does not work, because each plugin bundles
 * its own copy of the class.
 */
export function isStoreError(error: unknown, code?: StoreErrorCode): error is StoreError {
  return isProblemError(error, code) && error.name === 'StoreError';
}

export function errorOf(problem: Problem): ProblemError {
  return new ProblemError(problem.code ?? 'failed', problem.message, problem);
}

/** Another program changed `subject` after a command had made its plan. `outcome` says what follows from that. */
export function changedMeanwhile(subject: string, outcome?: string): ProblemError {
  const message = `${subject} changed while this command ran${outcome ? `, so ${outcome}` : ''}`;
  return new ProblemError('failed', message, {
    reason: 'changed-meanwhile',
    fixes: ['run the command again'],
  });
}

/** Whatever was thrown, as data that is safe to pass on. */
export function problemOf(error: unknown): Problem {
  if (isProblemError(error)) {
    const { problem, code, message } = error;
    return problem ?? { code, ...(isStoreError(error) ? splitAtFix(message) : { message }) };
  }
  // JSON.parse quotes the text around a mistake, and that text can be a secret.
  if (error instanceof SyntaxError && error.message.includes('JSON'))
    return { message: 'the input is not valid JSON' };
  const { syscall, path } = (error ?? {}) as NodeJS.ErrnoException;
  if (syscall === 'uv_cwd')
    return { message: 'the current folder no longer exists', fixes: ['change to another folder'] };
  const failure = systemFailure(error);
  if (!failure) return { message: error instanceof Error ? error.message : String(error) };
  const { code, message, ...advice } = failure;
  return { ...advice, file: path, message: path === undefined ? message : `cannot use ${path}: ${message}` };
}

/** Splits a message of the form `what happened; what to do`, for a plugin that gives no structured advice. */
export function splitAtFix(text: string): { message: string; fixes: string[] } {
  const [, message = text, fix] = /^(.*); (.*)$/s.exec(text) ?? [];
  return { message, fixes: fix === undefined ? [] : [fix] };
}

/** The message of whatever was thrown, safe to pass on. */
export function messageOf(error: unknown): string {
  return isProblemError(error) ? error.message : formatProblem(problemOf(error));
}

/** The `code` of a system error, such as `ENOENT`. */
export function errnoOf(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

type FileFailure = Problem & { readonly code: StoreErrorCode };

function failure(code: StoreErrorCode, reason: string, message: string, fix: string): FileFailure {
  return { code, reason, message, fixes: [fix] };
}

const NO_PERMISSION = failure(
  'denied',
  'no-access',
  'permission denied',
  'check the owner and mode of the file and its folder',
);

const FILE_FAILURES: Record<string, FileFailure> = {
  EACCES: NO_PERMISSION,
  EPERM: NO_PERMISSION,
  EROFS: failure(
    'denied',
    'no-access',
    'the file system is read-only',
    'mount it writable, or use another folder',
  ),
  ENOSPC: failure('unreachable', 'no-space', 'the disk is full', 'free some space and try again'),
  EDQUOT: failure('unreachable', 'no-space', 'the disk quota is used up', 'free some space and try again'),
  EFBIG: failure('unreachable', 'no-space', 'the file would exceed the limit on file size', 'see ulimit -f'),
  EBUSY:
    process.platform === 'win32'
      ? failure('denied', 'busy', 'another program has it open', 'close that program and try again')
      : failure(
          'denied',
          'busy',
          'it is mounted as a single file, which cannot be replaced safely',
          'mount its folder instead',
        ),
  EISDIR: failure('invalid', 'bad-path', 'it is a folder', 'name a file'),
  ENOTDIR: failure('invalid', 'bad-path', 'a part of the path is not a folder', 'check the path'),
  ENOENT: failure('invalid', 'bad-path', 'it does not exist', 'check the path'),
};

/** Describes a failed system call in words, without its errno. */
function systemFailure(error: unknown): FileFailure | undefined {
  const { code = '', errno, syscall } = (error ?? {}) as NodeJS.ErrnoException;
  if (!syscall || !errno) return undefined;
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- it is slow to load, and only a failure needs it
  const { getSystemErrorMap } = require('node:util') as typeof import('node:util');
  const message = getSystemErrorMap().get(errno)?.[1] ?? 'a system call failed';
  return FILE_FAILURES[code] ?? { code: 'unreachable', message };
}

/** Turns a file system error into a readable one. `action` is a phrase such as `write /home/ann/store`. */
export function fileFailure(action: string, error: unknown): Error {
  if (isProblemError(error)) return error;
  const { code, message, ...advice }: FileFailure = FILE_FAILURES[errnoOf(error) ?? ''] ??
    systemFailure(error) ?? { ...problemOf(error), code: 'unreachable' };
  const file = (error as NodeJS.ErrnoException | undefined)?.path;
  return new StoreError(code, `cannot ${action}: ${message}`, { ...advice, file });
}

export function isInputError(error: unknown): error is InputError {
  return error instanceof Error && error.name === 'InputError';
}
