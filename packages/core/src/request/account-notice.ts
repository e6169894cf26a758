// The notices for a repository whose account the server's answers did not clearly decide.
import { type Access, bestPlace, suffices } from '../entries/access';
import type { Scope } from '../entries/accounts';
import { displayKey, displayUsername, entryName } from '../entries/display';
import { formatKey, siteOf } from '../entries/key';
import type { Problem } from '../kit/problem';
import type { Contest } from './choose-account';
import { signInAgain } from './expiry';

export function accountName({ want }: Scope): string {
  return want.username === undefined ? 'the login without a name' : displayUsername(want.username);
}

export function accountNotices({ url, purpose, accounts, access = [] }: Contest): Problem[] {
  const chosen = accounts[bestPlace(access, purpose)];
  if (!chosen) return [];
  const having = (test: (one: Access | undefined) => boolean): Scope[] =>
    accounts.filter((_, place) => test(access[place]));
  const rejections = having((one) => one === 'rejected').map((account): Problem => ({
    reason: 'token-rejected',
    message: `the server turned down the token of ${accountName(account)} for ${displayKey(formatKey(url))}`,
    fixes: [signInAgain(formatKey({ ...siteOf(url), username: account.want.username }))],
  }));

  const repository = formatKey(url);
  const uses = `git uses the account ${accountName(chosen)} for ${displayKey(repository)}`;
  const verb = purpose === 'push' ? 'push to' : 'read';
  const mayDo = having((one) => suffices(one, purpose === 'push' ? 'push' : 'fetch'));
  const unknown = having((one) => one === 'unknown');
  if (!mayDo.length && !unknown.length) {
    const message = `${uses}, but the server lets none of your accounts (${accounts.map(accountName).join(', ')}) ${verb} it`;
    const run = ['multi', 'login', entryName(repository)];
    const fixes = [{ say: 'check the URL, or sign in with another account by running', run, onStore: true }];
    return [...rejections, { reason: 'no-account-has-access', message, fixes }];
  }

  const other = [...mayDo, ...unknown].find((one) => one !== chosen && one.want.username !== undefined);
  if (!other) return rejections;
  const name = accountName(other);
  const run = ['multi', 'use', name, entryName(repository)];
  return [
    ...rejections,
    {
      reason: 'account-chosen',
      message: `${uses}, ${mayDo.includes(other) ? `though ${name} can ${verb} it too` : `and cannot tell whether ${name} has access`}`,
      fixes: [{ say: `to use ${name} there, run`, run, onStore: true }],
    },
  ];
}
