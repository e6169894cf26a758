import { bindingsIn } from '../entries/binding';
import { isBinding, isExpired, isLogin, savedAt } from '../entries/entry';
import { type Address, DOCKER_PROTOCOL, formatKey, parseKey } from '../entries/key';
import { type Match, segmentsOf, usernameOf } from '../entries/match';
import { renewsItself } from '../entries/sign-in';
import { parseUrl } from '../entries/url';
import { percentEncode, toBytes } from '../kit/bytes';
import { isInputError } from '../kit/errors';
import type { Entries, Entry } from '../store/backend';
import { isErasedKey } from '../store/erased-key';
import { entryProblem } from '../store/fields';
import { Reading } from './reading';

const ENCODE_IT = 'in a username or password, write @ as %40, / as %2F, ? as %3F and # as %23';

/** Reads the file of `git credential-store`: one URL a line, of which the first that matches answers. */
export function readGitCredentials(bytes: Buffer): Reading {
  const reading = new Reading();
  for (const [text, line] of reading.lines(bytes)) {
    const url = text.trim();
    if (url.startsWith('#')) reading.firstComment ??= line;
    if (!url || url.startsWith('#')) continue;
    try {
      const { password, ...place } = parseUrl(url);
      if (password === undefined) {
        reading.unreadable(`this is not of the form https://USER:PASSWORD@HOST; ${ENCODE_IT}`, line);
      } else if (place.host.includes('@') || /^[?#].*@/s.test(place.path ?? '')) {
        // Git mistakes the end of such a password for the host, so this line never worked.
        reading.unreadable(`it is unclear where the password ends and the host begins; ${ENCODE_IT}`, line);
      } else {
        reading.addLogin(place, { password }, line);
      }
    } catch (error) {
      if (!isInputError(error)) throw error;
      reading.unreadable(error.message, line);
    }
  }
  return reading;
}

/** An entry, or a part of one, that the export had to leave out. */
export interface Loss {
  readonly key: string;
  /** The whole entry is missing, rather than a part of it. */
  readonly leftOut: boolean;
  readonly message: string;
}

type Candidate = Omit<Match, 'step'>;

const HELD_FIELDS = ['username', 'password'];
const UNSAFE_IN_USERINFO = /[^\w.~-]/gu;
// Git would drop a slash at the start of a path.
const UNSAFE_IN_PATH = /^\/|[^\w.~/-]/gu;

/** An entry as any of git's helpers can hold it. */
export interface PlainLogin {
  readonly address: Address;
  readonly entry: Entry;
}

/** Writes a file for `git credential-store`, with the lines in the order that the entries answer in. */
export function formatGitCredentials(
  entries: Entries,
  now: number,
): { text: string; logins: PlainLogin[]; losses: Loss[] } {
  const lines = new Map<string, string>();
  const logins: PlainLogin[] = [];
  const losses: Loss[] = [];
  const candidates = [...entries].map(([key, entry]) => ({ key, entry, address: parseKey(key) }));
  for (const candidate of candidates.sort(byPrecedence(entries))) {
    const { key, entry, address } = candidate;
    const login = { ...address, protocol: address.protocol ?? 'https', username: usernameOf(candidate) };
    const line = formatLine(login, entry.password ?? '');
    const loginKey = formatKey(login);
    let reason = whyNot(candidate, now);
    if (readGitCredentials(toBytes(line)).found[0]?.key !== loginKey)
      reason ??= 'its key cannot be written as a URL in this format';
    if ((lines.get(loginKey) ?? line) !== line) reason ??= 'another entry for this user and host comes first';
    if (reason) {
      losses.push({ key, leftOut: true, message: reason });
      continue;
    }
    if (!lines.has(loginKey)) logins.push({ address: login, entry });
    lines.set(loginKey, line);
    const dropped = Object.keys(entry).filter((name) => !HELD_FIELDS.includes(name) && !name.startsWith('$'));
    if (dropped.length)
      losses.push({ key, leftOut: false, message: `written without ${dropped.join(', ')}` });
    if (!isLogin(entry)) {
      losses.push({ key, leftOut: false, message: `the rule is written as a login for ${login.protocol}` });
    }
  }
  return { text: [...lines.values()].join(''), logins, losses };
}

function whyNot(candidate: Candidate, now: number): string | undefined {
  const { key, entry, address } = candidate;
  if (isErasedKey(key)) return 'that is an erased copy';
  if (isBinding(entry)) return 'the format has no bindings';
  if (address.protocol === DOCKER_PROTOCOL) return "it is Docker's login, which git never uses";
  if (address.host.startsWith('*.')) return 'the format has no wildcards';
  if (renewsItself(entry)) return 'the format cannot refresh a sign-in';
  if (entry.password === undefined)
    return 'credential' in entry ? 'the format has no tokens' : 'it has no password';
  if (usernameOf(candidate) === undefined) return 'it has no username';
  if (isExpired(entry, now)) return 'its password has expired';
  // Without the field that redirects it, the secret would go to another server than it does now.
  if (['protocol', 'host', 'path'].some((name) => name in entry))
    return 'the format cannot redirect a request';
  if (!isLogin(entry) && address.host && segmentsOf(address.path).length) {
    return 'the format has no rules for a path';
  }
  return entryProblem(entry);
}

function formatLine(login: Address, password: string): string {
  const userinfo = [login.username ?? '', password].map((part) => percentEncode(part, UNSAFE_IN_USERINFO));
  // Git compares hosts as text, and leaves the default port out of a request.
  const site = formatKey({ ...login, username: undefined, path: undefined });
  const path = login.path === undefined ? '' : `/${percentEncode(login.path, UNSAFE_IN_PATH)}`;
  return `${site.replace('://', () => `://${userinfo.join(':')}@`)}${path}\n`;
}

/**
 * Sorts the entries in the order that they answer a request without a username: the host's rules, its default account,
 * and then its logins from the newest. Rules for one user come last.
 */
function byPrecedence(entries: Entries): (a: Candidate, b: Candidate) => number {
  const defaults = new Set(
    bindingsIn(entries).map(({ address, account }) => formatKey({ ...address, username: account })),
  );
  const step = ({ entry, address }: Candidate): number => {
    if (isLogin(entry)) return defaults.has(formatKey(address)) ? 2 : 3;
    return (address.username === undefined ? 0 : 4) + (address.protocol === undefined ? 1 : 0);
  };
  const age = ({ entry }: Candidate): number => -(savedAt(entry) ?? 0);
  return (a, b) => step(a) - step(b) || age(a) - age(b) || (a.key < b.key ? -1 : 1);
}
