import { counted, formatFixes, formatProblem, printable } from '@git-credential-multi/core/internal/kit';
import { withoutStraySecrets } from './secrets';
import type { Diagnosis } from './ui';

/** How many columns a terminal gives the text. */
function widthOf(text: string): number {
  if (!/[^ -~]/.test(text)) return text.length;
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- it is slow to load, and seldom needed
  return (require('string-width') as typeof import('string-width')).default(text);
}

/** Lines up rows in columns, and escapes whatever a terminal would act on. A heading is just a first row. */
export function formatTable(rows: readonly (readonly string[])[], indent = ''): string {
  const cells = rows.map((row) => row.map(printable));
  const widths: number[] = [];
  for (const row of cells) row.forEach((cell, i) => (widths[i] = Math.max(widths[i] ?? 0, widthOf(cell))));
  const pad = (cell: string, i: number): string => cell + ' '.repeat((widths[i] ?? 0) - widthOf(cell));
  return cells.map((row) => (indent + row.map(pad).join('  ')).trimEnd()).join('\n');
}

const COLOURS = { ok: 32, warning: 33, error: 31 };

/** One line for each finding, and its fix below it. */
export function formatFindings(findings: readonly Diagnosis[]): string {
  const coloured = process.stdout.isTTY && !process.env.NO_COLOR && process.env.TERM !== 'dumb';
  return findings
    .flatMap((finding) => {
      const { level, fixes } = finding;
      const label = coloured ? `\x1b[${COLOURS[level]}m${level.padEnd(7)}\x1b[39m` : level.padEnd(7);
      const fix = formatFixes(fixes);
      return [
        `${label}  ${printable(formatProblem({ ...finding, fixes: [] }))}`,
        ...(fix ? [`         fix: ${printable(fix)}`] : []),
      ];
    })
    .join('\n');
}

const UNITS = [
  ['year', 365 * 86_400_000],
  ['day', 86_400_000],
  ['hour', 3_600_000],
  ['minute', 60_000],
] as const;

/** `3 days ago`, `in 2 hours`. */
export function relativeTime(time: number, now: number): string {
  const span = Math.abs(time - now);
  const [unit, size] = UNITS.find(([, size]) => span >= size * 0.99) ?? [];
  if (!unit) return time > now ? 'in under a minute' : 'just now';
  const amount = counted(Math.round(span / size), unit);
  return time > now ? `in ${amount}` : `${amount} ago`;
}

/** JSON.stringify leaves some characters that a terminal acts on. */
export function jsonForTerminal(json: unknown): string {
  const escape = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  const text = JSON.stringify(json, null, 2).replace(/[\x7f-\x9f\p{Cf}\p{Zl}\p{Zp}]/gu, (character) =>
    character.split('').map(escape).join(''),
  );
  return `${withoutStraySecrets(text)}\n`;
}
