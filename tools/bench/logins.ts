export const hostOf = (n: number): string => `git${n}.h.test`;
export const passwordOf = (n: number): string => `token-${String(n).padStart(34, '0')}`;

/** A `.git-credentials` file with one login for each of `count` hosts. */
export function credentialsFile(count: number): string {
  return Array.from({ length: count }, (_, n) => `https://ann:${passwordOf(n)}@${hostOf(n)}\n`).join('');
}
