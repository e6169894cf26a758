import { InputError } from '@git-credential-multi/core/internal';

export const DEFAULT_IDLE_MS = 15 * 60_000;

const UNITS: Record<string, number> = { '': 1000, s: 1000, m: 60_000, h: 3_600_000 };

/** Reads `90s`, `15m` or `8h`. A bare number is seconds, as for git's own cache. */
export function parseTimeout(text: string): number {
  const [, count, unit = ''] = /^(\d{1,6})([smh]?)$/.exec(text) ?? [];
  const milliseconds = Number(count) * (UNITS[unit] ?? NaN);
  if (!(milliseconds > 0))
    throw new InputError(`"${text}" is not a timeout; give one such as 90s, 15m or 8h`);
  return milliseconds;
}

/** Roughly, in the words that `parseTimeout` reads. */
export function formatTimeout(seconds: number): string {
  if (seconds < 120) return `${seconds}s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)}m` : `${Math.round(seconds / 3600)}h`;
}
