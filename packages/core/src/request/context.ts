import { quoteWord } from '../kit/program';
import type { Request } from '../entries/capabilities';
import { displayKey } from '../entries/display';
import type { Address } from '../entries/key';
import type { Context, Entries, Entry, Store } from '../store/backend';

/** The helper's own flags. */
export interface Policy {
  /** All the words of its line. */
  readonly words: readonly string[];
  /** Those that name its store, for a `multi` command in a message. */
  readonly storeWords: readonly string[];
  /** The value of each `--also`, as it was written. */
  readonly also: readonly string[];
  readonly fallback: boolean;
  readonly noErase: boolean;
  readonly readOnly: boolean;
  readonly signIn: boolean;
  readonly keepErasedDays: number;
}

/** What a request needs of the program that serves it. */
export interface Ports extends Pick<Context, 'trace' | 'warn'> {
  /** The store of the line's `--also` at that index. */
  readonly openAlso: (index: number) => Store;
  /** The `--also` stores of our other lines for a host. It runs git, so only a write may ask. */
  readonly otherAlso: (host: string) => Promise<(() => Store)[]>;
  /** Whether git would lose nothing if it were told to start again from this URL. */
  readonly mayRestart: (url: string) => Promise<boolean>;
  /** Refreshes a sign-in, and gives what its key holds afterwards. It reports a failure itself. */
  readonly refresh: (key: string, seen: Entry) => Promise<Entry | undefined>;
  /** Has a person sign in, unless the host's entries come to be `enough` meanwhile. Gives those, if they changed. */
  readonly startSignIn: (
    want: Address,
    request: Request,
    enough: (entries: Entries) => boolean,
  ) => Promise<Entries | undefined>;
}

/** One request, while it is served. */
export interface RequestContext extends Policy, Ports {
  readonly store: Store;
  readonly request: Request;
  readonly want: Address;
  readonly now: number;
}

/** A `multi` command on the line's own store. */
export function command({ storeWords }: Pick<Policy, 'storeWords'>, ...words: string[]): string {
  return ['multi', ...words, ...storeWords].map(quoteWord).join(' ');
}

/** The way to a new sign-in under a key. */
export function loginAdvice(policy: Pick<Policy, 'storeWords'>, key: string): string {
  return `sign in again with: ${command(policy, 'login', displayKey(key))}`;
}
