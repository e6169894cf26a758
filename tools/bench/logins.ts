export const hostOf = (n: number): string => `git${n}.h.test`;
export const passwordOf = (n: number): string => `token-${String(n).padStart(34, '0')}`;

/** A `.git-credentials` file with one login for each of `count` hosts. */
export function credentialsFile(count: number): string {
  return Array.from({ length: count }, (_, n) => `https://ann:${passwordOf(n)}@${hostOf(n)}\n`).join('');
}

/** A `.git-credentials` file with one login for each of `count` repositories on the first host. */
export function oneHostFile(count: number): string {
  return Array.from(
    { length: count },
    (_, n) => `https://ann:${passwordOf(n)}@${hostOf(0)}/org/r${n}.git\n`,
  ).join('');
}

/**
 * A gnome-keyring file without a password that holds the keychain backend's items for the logins from 1 to
 * `count - 1`. Saving 10,000 items through D-Bus takes over half an hour. The indexes are left out: no lookup reads them.
 */
export function keyringFile(count: number): string {
  const items = Array.from({ length: count - 1 }, (_, index) => {
    const n = index + 1;
    const value = {
      [`https://ann@${hostOf(n)}`]: { $kind: 'login', username: 'ann', password: passwordOf(n) },
    };
    const attributes = {
      account: `host:${hostOf(n)}`,
      service: 'git-credential-multi',
      'xdg:schema': 'org.freedesktop.Secret.Generic',
    };
    return [
      `[${n}]\nitem-type=0\ndisplay-name=${hostOf(n)}\nsecret=${JSON.stringify({ version: 1, value })}\n`,
      ...Object.entries(attributes).map(
        ([name, text], i) => `[${n}:attribute${i}]\nname=${name}\ntype=string\nvalue=${text}\n`,
      ),
    ].join('');
  });
  return `[keyring]\ndisplay-name=bench\nlock-on-idle=false\nlock-after=false\n${items.join('')}`;
}
