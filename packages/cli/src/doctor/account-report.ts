// Which account a lookup chose, and why, for a person and for --json.
import {
  type Access,
  displayKey,
  displayUsername,
  type Ground,
  secretSource,
} from '@git-credential-multi/core/internal/entries';
import { accountName } from '@git-credential-multi/core/internal/request';
import type { Lookup } from './look-up';

export interface AccountReport {
  readonly name: string | null;
  /** `probe` means that git's next request will ask the server. If the server does not say, `name` is used. */
  readonly decidedBy: Ground | 'probe';
  /** Which of the four steps in docs/reference/accounts.md decided. It is null if the host has only one account. */
  readonly step: 1 | 2 | 3 | 4 | null;
  /** The binding or the rule that decided. */
  readonly key: string | null;
  /** What the server has said of each account. */
  readonly access: readonly { readonly account: string; readonly access: Access }[];
}

const STEPS: Record<AccountReport['decidedBy'], AccountReport['step']> = {
  request: 1,
  url: 1,
  rule: 2,
  binding: 2,
  server: 3,
  probe: 3,
  default: 4,
  newest: 4,
  only: null,
};

const ACCESS_WORDS: Record<Access, string> = {
  write: 'can push',
  read: 'can read',
  'read-only': 'can only read',
  none: 'has no access',
  rejected: 'has a token that was turned down',
  unknown: 'may have access',
};

export function accountReport({ trail, found, fields }: Lookup): AccountReport | null {
  // An earlier store may have chosen the username, while a later store holds its secret.
  const visit = trail.find((one) => one === found || one.decision.username !== undefined);
  if (!visit) return null;
  const { ground, binding, contest, want } = visit.decision;
  const source = found?.answer && secretSource(found.answer);
  const name = source?.address.username ?? fields.username ?? want.username;
  const key = binding?.key ?? (ground === 'rule' ? visit.answer?.match.key : undefined);
  const decidedBy = contest && !contest.access ? 'probe' : ground;
  return {
    name: name === undefined ? null : displayUsername(name),
    decidedBy,
    step: STEPS[decidedBy],
    key: key === undefined || decidedBy === 'probe' ? null : displayKey(key),
    access: (contest?.accounts ?? []).map((one, place) => ({
      account: accountName(one),
      access: contest?.access?.[place] ?? 'unknown',
    })),
  };
}

/** The account and the reason for it, such as `ann, by step 2: https://h.test/acme is bound to it`. */
export function accountInWords({ name, decidedBy, step, key, access }: AccountReport): string {
  const account = name ?? 'a login without a name';
  const said = access.map((one) => `${one.account} ${ACCESS_WORDS[one.access]}`).join(', ');
  const reasons: Record<typeof decidedBy, string> = {
    request: 'the URL or credential.username names the user',
    url: 'the URL names the user',
    rule: `the rule ${key} fits`,
    binding: `${key} is bound to it`,
    server: `the server says that ${said}`,
    probe: `git will ask the server which of ${access.map((one) => one.account).join(' and ')} has access, and uses ${account} if the server does not say`,
    default: `it is the host's default account${said && ` (${said})`}`,
    newest: `it is the newest login${said && ` (${said})`}`,
    only: '',
  };
  if (step === null) return account;
  return `${decidedBy === 'probe' ? 'an account yet to be chosen' : account}, by step ${step}: ${reasons[decidedBy]}`;
}
