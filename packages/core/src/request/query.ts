// The input of a lookup: the request, and the stores to ask.
import type { Request } from '../entries/capabilities';
import type { Address } from '../entries/key';
import type { Entries, Entry } from '../store/backend';
import type { AccountPorts } from './repositories';

/**
 * `own` and `read-only` start a helper line. An `also` store or a `source` continues the line before it.
 * Only an `own` store is written to.
 */
export type Role = 'own' | 'read-only' | 'also' | 'source';

/** One store in the order that git asks them. */
export interface Link {
  readonly role: Role;
  /** The entries that can fit `want`. It may stop early once they are `enough`, as `lookUp` does. */
  read(want: Address, enough: (entries: Entries) => boolean): Promise<Entries>;
  /**
   * Refreshes a sign-in, and gives what its key holds afterwards. Without this, a sign-in that is due answers as if
   * it had been refreshed.
   */
  readonly refresh?: (key: string, seen: Entry) => Promise<Entry | undefined>;
}

/** Gives a GitHub App's token for the repository in `want`, as fields for the app's entry. It needs no write. */
export type Mint = (app: Entry, want: Address) => Promise<Entry>;

export interface Query {
  readonly want: Address;
  /** Its capabilities and challenges decide which kind of secret git can use. */
  readonly request: Request;
  readonly now: number;
  /** Finds the repository and asks its server. Without these, the lookup uses only what is in `want`. */
  readonly accounts?: AccountPorts;
  /** Without this, an app answers as if it had minted a token. */
  readonly mint?: Mint;
}
