import type { Request } from '../entries/capabilities';
import { versionOf } from '../entries/sign-in';
import { percentDecode, percentEncodePart } from '../kit/bytes';
import { shortHash } from '../kit/hash';
import type { Entries } from '../store/backend';

/**
 * The value that a reply asks git to send back with its next request. Every helper in the chain sees it, so it holds
 * nothing that is derived from a secret.
 */
export interface State {
  /**
   * `complete` if git needed nothing more, `partial` if it did, and `rejected` once the server has rejected the answer.
   */
  readonly status: string;
  readonly key: string;
  /** The entry's `versionOf`. */
  readonly saved: string;
  /** The user that the first request named. Git's second request carries the answer's user instead. */
  readonly asked?: string;
  /** The account was a guess, so the helper needs git's `store` to learn whether it worked. */
  readonly isOnTrial?: boolean;
}

const ON_TRIAL = ' on-trial';

function prefix(storeId: string): string {
  return `multi:${shortHash(storeId, 16)}:`;
}

/**
 * `line` holds the helper's arguments. The sh script uses them to recognise its own answer, and then ends the `store`
 * that follows without starting Node.
 */
export function formatState(storeId: string, line: string, state: State): string {
  const { status, saved, key, asked, isOnTrial } = state;
  const parts = asked === undefined ? [status, saved, key] : [status, saved, key, asked];
  const words = /[\r\n]/.test(line) ? '' : ` line=${line}`;
  const text = parts.map((part) => percentEncodePart(part, ';')).join(';');
  return prefix(storeId) + text + (isOnTrial ? ON_TRIAL : words);
}

/** The states that this store wrote. Other stores' and other helpers' are left out. */
export function ownStates(storeId: string, request: Request): State[] {
  if (!request.state?.length) return [];
  const own = prefix(storeId);
  return request.state
    .filter((value) => value.startsWith(own))
    .map((value) => {
      const [status = '', saved = '', key = '', asked] = value
        .slice(own.length)
        .replace(/ .*/s, '')
        .split(';')
        .map(percentDecode);
      return { status, saved, key, asked, isOnTrial: value.endsWith(ON_TRIAL) };
    });
}

/** The keys that still hold the entry which a state names. */
export function rejectedKeys(states: readonly State[], entries: Entries): string[] {
  return states
    .filter(({ key, saved }) => entries.has(key) && versionOf(entries.get(key)) === saved)
    .map(({ key }) => key);
}
