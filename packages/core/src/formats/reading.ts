import type { Incoming } from '../entries/copy';
import { displayKey } from '../entries/display';
import { withTokenExpiry } from '../entries/jwt';
import { type Address, addressOf, formatKey, parseKey } from '../entries/key';
import { isInputError } from '../kit/errors';
import { decodeText } from '../kit/decode-text';
import type { Entry } from '../store/backend';
import { definedFields, entryProblem, sameEntry } from '../store/fields';

/** Something in a source that is not imported. Its message never quotes the source. */
export interface ImportProblem {
  /** `unreadable` is a mistake that the user should correct. `left-out` is valid, but a store cannot hold it. */
  readonly kind: 'unreadable' | 'left-out';
  readonly line?: number;
  readonly message: string;
}

export interface Found extends Incoming {
  readonly line?: number;
}

/** Where a login is for, as git would ask for it. */
export interface LoginSite {
  readonly protocol: string;
  readonly host: string;
  readonly username?: string;
  readonly path?: string;
}

const PROTOCOL = /^[a-z][a-z0-9+.-]*$/i;
// Anything else is likely a piece of a password that a missing escape or quote has put in the host's place.
const HOST = /^(?:\[[0-9a-f:.]+\]|[\p{L}\p{M}\p{N}._~+-]*)(?::\d*)?$/iu;
const MAX_UNREADABLE = 1000;
const RENEWED = 'it belongs to a sign-in that only Git Credential Manager can renew';

export function isHostName(host: string): boolean {
  return HOST.test(host);
}

/** Whether a login's key is on the site of one of these accounts, and is that user's. */
export function isAmong(key: string, accounts: readonly Address[]): boolean {
  const login = parseKey(key);
  return accounts.some(
    ({ username = login.username, ...site }) =>
      formatKey({ ...site, username }) === formatKey({ ...login, path: undefined }),
  );
}

/** The result of reading one source. Each part of the source ends up in either `found` or `problems`. */
export class Reading {
  readonly problems: ImportProblem[] = [];
  /** The number of the first line with a comment. A comment can hold an old secret, and comments are not imported. */
  firstComment?: number;
  /** The accounts whose sign-in only Git Credential Manager can renew. One without a user stands for any. */
  readonly signIns: Address[] = [];
  private readonly byKey = new Map<string, Found>();
  private unreadableCount = 0;

  /** In the source's order, each key once. */
  get found(): Found[] {
    return [...this.byKey.values()];
  }

  /**
   * Drops the logins of accounts that have a refresh token. Their access tokens would otherwise look like passwords.
   */
  dropRenewed(): void {
    for (const key of [...this.byKey.keys()].filter((one) => isAmong(one, this.signIns))) {
      this.byKey.delete(key);
      this.leaveOut(`${displayKey(key)}: ${RENEWED}`);
    }
  }

  unreadable(message: string, line?: number): void {
    if (
      line !== undefined &&
      this.problems.at(-1)?.line === line &&
      this.problems.at(-1)?.kind === 'unreadable'
    ) {
      return;
    }
    this.unreadableCount++;
    this.problems.push({ kind: 'unreadable', line, message });
  }

  leaveOut(message: string, line?: number): void {
    this.problems.push({ kind: 'left-out', line, message });
  }

  /** The first entry of a key wins, as it does in the helpers that these files are for. */
  add(found: Found): void {
    const first = this.byKey.get(found.key);
    const problem = entryProblem(found.entry);
    if (problem) this.unreadable(problem, found.line);
    else if (!first) this.byKey.set(found.key, found);
    else if (!sameEntry(first.entry, found.entry)) {
      const earlier = first.line === undefined ? 'an earlier entry' : `line ${first.line}`;
      this.leaveOut(`${earlier} has another secret for the same user and host, and comes first`, found.line);
    }
  }

  /** Adds the login that git's `store` would have saved. */
  addLogin(place: LoginSite, fields: Entry, line?: number): void {
    const { protocol, host, username, path } = place;
    const address = PROTOCOL.test(protocol) && isHostName(host) ? addressOf(place) : undefined;
    const problem = entryProblem(definedFields({ host, path }));
    if (!address) return this.unreadable('the protocol or the host is not a valid one', line);
    if (problem) return this.unreadable(problem, line);
    const entry = withTokenExpiry(definedFields({ $kind: 'login', username, ...fields }));
    this.add({ key: formatKey(address), entry, foreign: true, line });
  }

  /** Records an item that belongs to a sign-in of Git Credential Manager. The item is not imported. */
  addSignIn(place: LoginSite): void {
    const address = PROTOCOL.test(place.protocol) && isHostName(place.host) ? addressOf(place) : undefined;
    if (address) this.signIns.push(address);
    this.leaveOut(RENEWED);
  }

  /** Adds the results of reading one item of this source. `label` is put in front of each of the item's problems. */
  addItem(label: string, item: Reading, modified?: number): void {
    const before = this.problems.length;
    this.problems.push(...item.problems);
    this.signIns.push(...item.signIns);
    for (const found of item.found) this.add({ ...found, modified });
    const own = this.problems.splice(before);
    this.problems.push(...own.map(({ kind, message }) => ({ kind, message: `${label}: ${message}` })));
  }

  /** Yields the numbered lines of a text file in any supported encoding. It stops after too many unreadable lines. */
  *lines(bytes: Buffer): Generator<[text: string, line: number]> {
    let text;
    try {
      // Some Windows tools end a file with Ctrl-Z.
      text = decodeText(bytes).replace(/\x1a$/, '');
    } catch (error) {
      if (!isInputError(error)) throw error;
      return this.unreadable(error.message, 1);
    }
    let line = 0;
    for (const [, content = ''] of text.matchAll(/(?!$)([^\r\n]*)(?:\r?\n|\r|$)/g)) {
      line++;
      if (this.unreadableCount >= MAX_UNREADABLE) {
        return this.unreadable('too many lines cannot be read, so this and the rest were not tried', line);
      }
      // Files that were joined keep a byte-order mark in the middle.
      yield [content.replace(/^\ufeff/, ''), line];
    }
  }
}
