import { counted } from '@git-credential-multi/core/internal';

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
