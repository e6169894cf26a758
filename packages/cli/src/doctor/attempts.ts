import type { Entries } from '@git-credential-multi/core';
import {
  type Address,
  type Answer,
  displayKey,
  formatKey,
  hasToken,
  isExpired,
  isLogin,
  liveEntries,
  type Match,
  matches,
  parseKey,
  portOf,
  segmentsOf,
  type Step,
  STEPS,
  wildcardOf,
} from '@git-credential-multi/core/internal/entries';

/** One key of a lookup, and what came of it. */
export interface Attempt {
  readonly key: string;
  readonly step: Step;
  readonly result: 'absent' | 'passed-over' | 'answers' | 'not-reached';
}

/** The keys that a step looks for, the best first. A rule may add a path to any of them. */
function keysOf(step: Step, want: Address): Address[] {
  const named = want.username !== undefined;
  if (step === 'user-login') return named ? [want] : [];
  if (step === 'newest-login') return named ? [] : [{ ...want, username: '*' }];
  const host = step.startsWith('wildcard') ? wildcardOf(want.host) : want.host;
  const forUser = step.includes('user');
  if (host === undefined || (forUser && !named)) return [];
  const bare = { host, port: portOf(want, want.protocol), username: forUser ? want.username : undefined };
  return [{ ...bare, protocol: want.protocol }, ...(host ? [bare] : [])];
}

/** The keys tried, up to the one that answers, and then the entries that would come after it. */
export function attempts(want: Address, entries: Entries, found: Answer | undefined): Attempt[] {
  const fitting = matches(want, entries);
  const ordered = STEPS.flatMap((step) => {
    const present = fitting.filter((match) => match.step === step);
    const hasPath = ({ entry, address }: Match): boolean =>
      !isLogin(entry) && segmentsOf(address.path).length > 0;
    const plain = keysOf(step, want).flatMap((wanted) => {
      const there = present.filter((match) => !hasPath(match) && match.address.protocol === wanted.protocol);
      return there.length ? there : [{ key: formatKey(wanted), step }];
    });
    return [...present.filter(hasPath), ...plain];
  });
  const at = found ? ordered.findIndex((one) => 'entry' in one && one.key === found.match.key) : Infinity;
  return ordered.flatMap((one, index): Attempt[] => {
    const tried = { key: displayKey(one.key), step: one.step };
    if (!('entry' in one)) return index < at ? [{ ...tried, result: 'absent' }] : [];
    return [{ ...tried, result: index < at ? 'passed-over' : index === at ? 'answers' : 'not-reached' }];
  });
}

/** Explains why an entry is not used, although the user might expect it to be. */
export function nearMisses(want: Address, entries: Entries, sendsTokens: boolean, now: number): string[] {
  return [...liveEntries(entries)].flatMap(([key, entry]) => {
    const fits = (address: Address): boolean => matches(address, new Map([[key, entry]])).length > 0;
    const { username } = parseKey(key);
    const reasons: [boolean, string][] = fits(want)
      ? [
          [isExpired(entry, now), 'has expired, so git does not get its secret'],
          [hasToken(entry) && !sendsTokens, 'holds a bearer token, which needs git 2.46 or later'],
        ]
      : [
          [fits({ ...want, path: undefined }), 'was saved for another path, or without one'],
          [
            want.username === undefined && fits({ ...want, username }),
            'would fit if the URL named that user',
          ],
        ];
    return reasons.filter(([holds]) => holds).map(([, reason]) => `${displayKey(key)} ${reason}`);
  });
}
