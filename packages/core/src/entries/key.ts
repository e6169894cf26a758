import { percentDecode, percentEncode, percentEncodePart } from '../kit/bytes';
import { plainKey } from '../store/erased-key';

/** The parts of a key, or the parts of a request that a key is made from. */
export interface Address {
  readonly protocol?: string;
  readonly username?: string;
  /**
   * Lower-case ASCII, with anything unusual percent-encoded. It can start with `*.` in a key, but never in a request.
   */
  readonly host: string;
  readonly port?: string;
  readonly path?: string;
  /**
   * The repository's path, if git sent no path. Rules and bindings match against it, but it never becomes part of a
   * key.
   */
  readonly impliedPath?: string;
}

/** The protocol in the keys of Docker's logins. Git never asks for it. */
export const DOCKER_PROTOCOL = 'docker';

const DEFAULT_PORTS = new Map(
  Object.entries({
    http: '80',
    https: '443',
    ftp: '21',
    ftps: '990',
    ssh: '22',
    smtp: '25',
    smtps: '465',
    imap: '143',
    imaps: '993',
  }),
);

const UNSAFE_IN_NAME = /[^a-z0-9._~+-]+/gu;
const KEY = /^(?:([^:/@]+):\/\/)?(?:([^/]*)@)?([^/]*)(?:\/(.*))?$/s;

/** Only ASCII is folded: `toLowerCase` would turn the Kelvin sign into another host's `k`. */
function canonicalName(name: string): string {
  if (/^[a-z0-9.-]*$/.test(name)) return name;
  const lower = name.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
  return /^\[[0-9a-f:.]+\]$/.test(lower) ? lower : percentEncode(lower, UNSAFE_IN_NAME).toLowerCase();
}

function splitPort(authority: string): [name: string, port: string | undefined] {
  const [, name = authority, port] = /^(\[[^\]]*\]|[^:]*):(\d*)$/.exec(authority) ?? [];
  return [name, port ? port.replace(/^0+(?=\d)/, '') : undefined];
}

function decoded(part: string | undefined): string | undefined {
  return part === undefined ? undefined : percentDecode(part);
}

/** Parses `[protocol://][username@]host[:port][/path]`. It never fails, so every text belongs to exactly one host. */
export function parseKey(key: string): Address {
  const [, protocol, username, authority = '', path] = KEY.exec(key) ?? [];
  const [name, port] = splitPort(authority);
  const wildcard = name.startsWith('*.') ? '*.' : '';
  return {
    protocol: protocol && canonicalName(percentDecode(protocol)),
    username: decoded(username),
    host: wildcard + canonicalName(percentDecode(name.slice(wildcard.length))),
    port,
    path: decoded(path),
  };
}

/** Formats a key in its canonical spelling. Keys that mean the same give the same text. */
export function formatKey(address: Address): string {
  const { protocol, username, host, path } = address;
  const port = portOf(address, protocol);
  return (
    (protocol === undefined ? '' : `${protocol}://`) +
    (username === undefined ? '' : `${percentEncodePart(username, '/@:?#$')}@`) +
    host +
    (port === undefined ? '' : `:${port}`) +
    (path === undefined ? '' : `/${percentEncodePart(path, '@')}`)
  );
}

/** The port, unless it is the default one of `protocol`. */
export function portOf({ port }: Address, protocol: string | undefined): string | undefined {
  return port === DEFAULT_PORTS.get(protocol ?? '') ? undefined : port;
}

/** What a request asks about, or nothing if it names no host. */
export function addressOf(request: Partial<Omit<Address, 'port'>>): Address | undefined {
  if (request.host === undefined) return undefined;
  const protocol = request.protocol ? canonicalName(request.protocol) : undefined;
  const [name, port] = splitPort(request.host);
  // A certificate has a path and no host. A web address without a host is a broken URL.
  if (!name && (!protocol || !request.path || /^https?$/.test(protocol))) return undefined;
  return { protocol, username: request.username, host: canonicalName(name), port, path: request.path };
}

/** The `*.parent` whose rules also serve this host. An IP address has none. */
export function wildcardOf(host: string): string | undefined {
  const [, label = '', parent] = /^([^.]+)(\..+)$/.exec(host) ?? [];
  // A label with percent-encoded ASCII matches no wildcard. A client may read `evil/.corp.example` as the host `evil`.
  return parent && !/^[[*]|%[0-7]/.test(label) && !/^[\d.]+$/.test(host) ? `*${parent}` : undefined;
}

/** The host that an entry, erased or not, is kept under. */
export function hostOf(key: string): string {
  return parseKey(plainKey(key)).host;
}

/** A host, and for an international one its other spelling: `bücher.test` is `xn--bcher-kva.test`. */
export function spellingsOf(host: string): string[] {
  if (!/(^|\.)xn--|%[c-f]/.test(host)) return [host];
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- it is slow to load, and seldom needed
  const { domainToASCII, domainToUnicode } = require('node:url') as typeof import('node:url');
  const name = percentDecode(host);
  const [ascii, unicode] = [domainToASCII(name), domainToUnicode(name)];
  // These functions also map look-alike characters, which a client might not do. So only an exact round trip counts.
  const other = name === ascii ? unicode : name === unicode ? ascii : '';
  return other && domainToASCII(unicode) === ascii ? [...new Set([host, canonicalName(other)])] : [host];
}

/** The hosts whose entries can answer for `host`. */
export function servingHosts(host: string): string[] {
  return [...spellingsOf(host), ...wildcardsOf(host)];
}

/** The protocol, host and port alone. */
export function siteOf({ protocol, host, port }: Address): Address {
  return { protocol, host, port };
}

/** The path that git sent, or else the repository's. */
export function pathOf({ path, impliedPath }: Address): string | undefined {
  return path ?? impliedPath;
}

/** The wildcards whose rules also serve this host. */
export function wildcardsOf(host: string): string[] {
  return [...new Set(spellingsOf(host).flatMap((spelling) => wildcardOf(spelling) ?? []))];
}
