const UNITS = [
  ['year', 365 * 86_400_000],
  ['day', 86_400_000],
  ['hour', 3_600_000],
  ['minute', 60_000],
] as const;

/** `1 entry`, `2 entries`. */
export function counted(count: number, one: string, many = `${one}s`): string {
  return `${count} ${count === 1 ? one : many}`;
}

/** `3 days ago`, `in 2 hours`. */
export function relativeTime(time: number, now: number): string {
  const span = Math.abs(time - now);
  const [unit, size] = UNITS.find(([, size]) => span >= size * 0.99) ?? [];
  if (!unit) return time > now ? 'in under a minute' : 'just now';
  const amount = counted(Math.round(span / size), unit);
  return time > now ? `in ${amount}` : `${amount} ago`;
}

/** The first few names, and how many more there are. */
export function someOf(names: readonly string[]): string {
  const shown = names.slice(0, 5);
  return shown.join(', ') + (names.length > shown.length ? ` and ${names.length - shown.length} more` : '');
}
