// Errors, warnings and hints are data. Code decides by `code` and `reason`, and only this file turns them into text.
import { quoteWord } from './program';

/**
 * Why a store failed.
 *
 * - `locked`: it needs a key, a passphrase or a sign-in that is not at hand.
 * - `denied`: the user may not do this.
 * - `read-only`: the user is meant to read it and not to write. The helper does not report this to git.
 * - `unreachable`: its service, program or disk is missing, busy, full or silent.
 * - `corrupt`: what it holds cannot be understood, or comes from a newer version.
 * - `invalid`: the options or the entries are ones that it cannot take.
 */
export type StoreErrorCode = 'locked' | 'denied' | 'read-only' | 'unreachable' | 'corrupt' | 'invalid';

/** The last three are for a command that could not do its job, though its input and the store are sound. */
export type ErrorCode = StoreErrorCode | 'failed' | 'not-found' | 'cancelled';

/** One way out of a problem: an instruction in words, or a command to paste. */
export type Fix =
  | string
  | {
      /** The words that lead up to the command. The default is `run`. */
      readonly say?: string;
      /** The program and its arguments, unquoted. */
      readonly run: readonly string[];
      /** The words that follow the command, such as `then delete the copy`. */
      readonly after?: string;
      /** This `multi` command is about the store that reports it, and gets the flags that name that store. */
      readonly onStore?: boolean;
    };

/** What a program can know of a problem without reading its message. */
export interface Advice {
  /** A lasting name for the cause, such as `no-terminal`. */
  readonly reason?: string;
  /** Alternatives, the best first. */
  readonly fixes?: readonly Fix[];
  /** The file or folder at fault. */
  readonly file?: string;
  /** The line of a text that is at fault. */
  readonly line?: number;
}

export interface Problem extends Advice {
  /** Set for an error, and missing for a warning. */
  readonly code?: ErrorCode;
  /** What happened, in one line and without the fixes. It never holds a secret. */
  readonly message: string;
}

export function formatCommand(words: readonly string[]): string {
  return words.map(quoteWord).join(' ');
}

export function formatFix(fix: Fix): string {
  if (typeof fix === 'string') return fix;
  const { say = 'run', run, after } = fix;
  return `${say} "${formatCommand(run)}"${after ? `, ${after}` : ''}`;
}

export function formatFixes(fixes: readonly Fix[] = []): string | undefined {
  return fixes.map(formatFix).join(', or ') || undefined;
}

/** The one line that a person reads: what happened, then what to do. */
export function formatProblem({ message, fixes, line }: Problem): string {
  const advice = formatFixes(fixes);
  return (line === undefined ? '' : `line ${line}, `) + message + (advice ? `; ${advice}` : '');
}

/** The problem with `flags` added to each command that is about its store. */
export function withStoreFlags<T extends Advice>(problem: T, flags: () => readonly string[]): T {
  const fixes = problem.fixes?.map((fix) =>
    typeof fix !== 'string' && fix.onStore ? { ...fix, run: [...fix.run, ...flags()], onStore: false } : fix,
  );
  return { ...problem, fixes };
}

/** Puts an outcome, such as `the store was not merged`, in front of the problem that caused it. */
export function explaining(outcome: string, cause: Problem): Problem {
  return { ...cause, line: undefined, message: `${outcome}: ${formatProblem({ ...cause, fixes: [] })}` };
}
