import type { Entries } from '@git-credential-multi/core';
import {
  type Address,
  displayKey,
  displayUsername,
  formatKey,
  matches,
} from '@git-credential-multi/core/internal/entries';
import { credentialKey, type GitConfig } from '../git/config';
import type { Diagnosis } from '../system/ui';

/** Where several logins fit and nothing names a user, whoever signed in last answers. That is seldom what was meant. */
export function unchosenAccounts(
  git: GitConfig,
  want: Address,
  entries: Entries,
): Omit<Diagnosis, 'level'> | undefined {
  const fitting = matches(want, entries);
  const logins = fitting.filter(({ step }) => step === 'newest-login');
  const [newest, ...others] = new Set(logins.flatMap(({ address }) => address.username ?? []));
  if (newest === undefined || !others.length || fitting[0] !== logins[0]) return undefined;

  const site = displayKey(formatKey({ ...want, path: undefined }));
  const user = displayUsername(newest);
  // Git takes the last setting that applies, so one that is added at the end would undo the narrower ones.
  const hasNarrower = git.settings.some(
    ({ section, name }) => section === 'includeif' || (section === 'credential' && name === 'username'),
  );
  const say = 'to set a default, run';
  // A name that is masked cannot go into a command.
  const fix =
    hasNarrower || user !== newest
      ? {
          say,
          run: ['git', 'config', '--global', '--edit'],
          after: `and start the file with: [credential ${JSON.stringify(site)}] username = ${user === newest ? user : 'NAME'}`,
        }
      : { say, run: ['git', 'config', '--global', credentialKey('username', site), user] };
  return {
    reason: 'several-accounts',
    message: `nothing here chooses among the accounts for ${site}, so the newest answers: ${user}, and not ${others.map(displayUsername).join(' or ')}`,
    fixes: [fix],
  };
}
