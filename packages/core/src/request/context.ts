import type { Request } from '../entries/capabilities';
import type { Address } from '../entries/key';
import type { Fix, Problem } from '../kit/problem';
import type { Entries, Entry, Store } from '../store/backend';
import type { Mint, Query } from './query';
import type { AccountPorts } from './repositories';
import type { ReadableStore } from './resolve';

/** The helper's own flags. */
export interface Policy {
  /** All the arguments on the helper line. */
  readonly words: readonly string[];
  /** The value of each `--also`, as it was written. */
  readonly also: readonly string[];
  /** What each `--source` names. */
  readonly sources: readonly string[];
  readonly fallback: boolean;
  readonly noErase: boolean;
  readonly readOnly: boolean;
  readonly signIn: boolean;
  readonly keepErasedDays: number;
}

/** What the program that serves a request has to provide. */
export interface Ports {
  readonly trace: (message: string) => void;
  /** Shows a warning. A fix with `onStore` is about the line's own store. */
  readonly report: (problem: Problem) => void;
  /** The store of the line's `--also` at that index. */
  readonly openAlso: (index: number) => ReadableStore;
  readonly alsoRecords?: AlsoRecords;
  readonly accounts?: AccountPorts;
  /** The agent passes no actions. It serves only requests that read, and leaves the others to the helper. */
  readonly actions?: Actions;
}

/** Remembers which secrets git got from `--also` stores on this machine. Another helper can offer one much later. */
export interface AlsoRecords {
  add(host: string, login: Login): void;
  has(host: string, login: Login): boolean;
}

/** A secret and its user. An entry and a request both have these fields. */
export type Login = Pick<Request, 'username' | 'password' | 'credential'>;

/** All that a request can do besides reading. */
export interface Actions {
  /** Changes the line's own store. */
  readonly update: Store['update'];
  /** Refreshes a sign-in, and gives what its key holds afterwards. It reports a failure itself. */
  readonly refresh: (key: string, seen: Entry) => Promise<Entry | undefined>;
  readonly mint: Mint;
  /** Makes the next `mint` fetch a new token. Returns whether this token was minted on this machine. */
  readonly forgetMinted: (token: string) => Promise<boolean>;
  /** What git's config and processes say about a rejection. It runs git. */
  readonly examineRejection: (want: Address) => Promise<RejectionFacts>;
  /** Records a rejected secret for `multi doctor`, with the command that replaces it. */
  readonly noteRejected: (key: string, fix: Fix, isErased: boolean) => Promise<void>;
  /**
   * Asks the user to sign in, unless another process saves entries that are `enough` first. Returns the entries that
   * answer, if any.
   */
  readonly startSignIn: (
    want: Address,
    request: Request,
    enough: (entries: Entries) => boolean,
  ) => Promise<Entries | undefined>;
  /** The `--also` stores of our other helper lines for a host. This runs git, so call it only before a write. */
  readonly otherAlso: (host: string) => Promise<(() => ReadableStore)[]>;
  /** The line's `--source` at that index. */
  readonly openSource: (index: number) => Promise<Source>;
  /** Where git may have got the secret of a `store`, if not from this line or a prompt. It runs git too. */
  readonly otherOrigin: (want: Address, request: Request) => Promise<Origin | undefined>;
}

export interface RejectionFacts {
  /** Why git never sent the secret that it reports as rejected. */
  readonly notSent?: Problem;
  /** The program asks for another secret by itself, as git-lfs does. */
  readonly asksAgain: boolean;
}

/** Another program that holds logins. */
export interface Source {
  /** Its complete login for a request, if it has one. A token that the source renews is `ephemeral`. */
  get(request: Request): Promise<Entry | undefined>;
  /** Makes sure that the source does not return this login again. */
  forget(request: Request, login: Entry): Promise<void>;
}

export type Origin =
  /** It is the password in a remote's URL, or a token that another helper renews. */
  | { readonly kind: 'url' | 'renewed' }
  /** Git asks another helper before this line. */
  | { readonly kind: 'helper'; readonly name: string };

/** One request, while it is served. */
export interface RequestContext extends Query, Policy, Ports {
  readonly store: ReadableStore;
}

/** The bytes for git, or `needs-actions` if the request cannot be served without `Ports.actions`. */
export type Served = Buffer | 'needs-actions';
