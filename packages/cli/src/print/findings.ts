import type { Finding } from '@git-credential-multi/core';
import { printable } from '@git-credential-multi/core/internal';
import { ux } from '@oclif/core';

const COLOURS = { ok: 'green', warning: 'yellow', error: 'red' } as const;

/** One line for each finding, and its fix below it. */
export function formatFindings(findings: readonly Finding[]): string {
  const coloured = process.stdout.isTTY && !process.env.NO_COLOR;
  return findings
    .flatMap(({ level, message, fix }) => [
      `${ux.colorize(coloured ? COLOURS[level] : undefined, level.padEnd(7))}  ${printable(message)}`,
      ...(fix ? [`         fix: ${printable(fix)}`] : []),
    ])
    .join('\n');
}
