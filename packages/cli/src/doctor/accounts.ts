import type { Entries } from '@git-credential-multi/core';
import {
  type Address,
  displayKey,
  displayUsername,
  formatKey,
  matches,
  quoteWord,
} from '@git-credential-multi/core/internal';
import { credentialKey, readConfig } from '../git/config';

/** Where several logins fit and nothing names a user, whoever signed in last answers. That is seldom what was meant. */
export function unchosenAccounts(
  want: Address,
  entries: Entries,
): { message: string; fix: string } | undefined {
  const fitting = matches(want, entries);
  const logins = fitting.filter(({ step }) => step === 'newest-login');
  const [newest, ...others] = new Set(logins.flatMap(({ address }) => address.username ?? []));
  if (newest === undefined || !others.length || fitting[0] !== logins[0]) return undefined;
  const site = displayKey(formatKey({ ...want, path: undefined }));
  const user = displayUsername(newest);
  // Git takes the last setting that applies, so one that is added at the end would undo the narrower ones.
  const hasNarrower = readConfig().some(
    ({ section, name }) => section === 'includeif' || (section === 'credential' && name === 'username'),
  );
  return {
    message: `nothing here chooses among the accounts for ${site}, so the newest answers: ${user}, and not ${others.map(displayUsername).join(' or ')}`,
    fix: hasNarrower
      ? `to set a default, run "git config --global --edit", and start the file with: [credential ${JSON.stringify(site)}] username = ${user}`
      : `to set a default, run "git config --global ${[credentialKey('username', site), user].map(quoteWord).join(' ')}"`,
  };
}
