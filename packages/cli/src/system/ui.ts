import type { Finding, Fix } from '@git-credential-multi/core';
import { formatCommand, formatFix, type Problem, problemOf } from '@git-credential-multi/core/internal/kit';
import { withFolderAdvice } from './folders';

/** How a command prints. Every method escapes the characters that a terminal would act on. */
export interface Ui {
  /** One line on stdout, unless --json is on. */
  readonly log: (line?: string | Problem) => void;
  /** Prints rows in columns on stdout, unless --json is on. The first row can be a heading. */
  readonly table: (rows: readonly (readonly string[])[], indent?: string) => void;
  /** One line on stderr, also under --json. */
  readonly note: (problem: string | Problem) => void;
}

/** A finding of `multi doctor`. Its `reason` is the id that scripts see. */
export interface Diagnosis extends Problem {
  readonly level: Finding['level'];
  readonly reason: string;
}

export function diagnosisOf(error: unknown, level: Finding['level'] = 'error'): Diagnosis {
  const problem = withFolderAdvice(problemOf(error));
  return { ...problem, level, reason: problem.reason ?? problem.code ?? 'failed' };
}

/** The fixes as --json gives them: each as a person reads it, and its command if it has one. */
export function fixesAsJson(fixes: readonly Fix[] = []): { text: string; command: string | null }[] {
  return fixes.map((fix) => ({
    text: formatFix(fix),
    command: typeof fix === 'string' ? null : formatCommand(fix.run),
  }));
}
