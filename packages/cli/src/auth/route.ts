// The proxy and the certificate authorities that git would use for a URL.
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { BlockList, isIP } from 'node:net';
import { join } from 'node:path';
import * as tls from 'node:tls';
import { expandPath, fileFailure, ProblemError } from '@git-credential-multi/core/internal/kit';
import { tryGit } from '../git/run-git';

export interface Route {
  readonly proxy?: URL;
  readonly ca: (string | Buffer)[];
}

/** Where git's TLS library finds the system's authorities. Node 20 knows only its own. */
const SYSTEM_BUNDLES = [
  '/etc/ssl/certs/ca-certificates.crt',
  '/etc/pki/tls/certs/ca-bundle.crt',
  '/etc/ssl/ca-bundle.pem',
  '/etc/ssl/cert.pem',
];

export function routeTo(url: URL): Route {
  const listed =
    tryGit(['config', '--null', '--get-urlmatch', 'http', url.origin + url.pathname])?.stdout ?? '';
  const config = new Map(
    [...listed.matchAll(/http\.(\w+)\n([^\0]*)\0/g)].map(([, name, value]) => [name, value]),
  );
  const { env } = process;
  const ofProtocol = url.protocol === 'https:' ? (env.https_proxy ?? env.HTTPS_PROXY) : env.http_proxy;
  const proxy = config.get('proxy') ?? ofProtocol ?? env.all_proxy ?? env.ALL_PROXY;
  const direct = !proxy || isExempt(hostnameOf(url), env.no_proxy ?? env.NO_PROXY ?? '');
  return {
    proxy: direct ? undefined : parseProxy(proxy),
    ca: authorities(
      env.GIT_SSL_CAINFO ?? config.get('sslcainfo'),
      env.GIT_SSL_CAPATH ?? config.get('sslcapath'),
    ),
  };
}

/** The host as a socket takes it: an IPv6 address has no brackets. */
export function hostnameOf({ hostname }: URL): string {
  return hostname.replace(/^\[(.*)\]$/, '$1');
}

/** As curl reads `no_proxy`. */
function isExempt(host: string, list: string): boolean {
  const family = isIP(host) === 6 ? 'ipv6' : 'ipv4';
  const covers = (name: string): boolean => {
    const [, address = '', bits] = /^(.*)\/(\d+)$/.exec(name) ?? [];
    if (!isIP(host)) return `.${host}`.endsWith(`.${name.replace(/^\./, '')}`);
    if (isIP(address) !== isIP(host) || Number(bits) > (family === 'ipv6' ? 128 : 32)) return name === host;
    const range = new BlockList();
    range.addSubnet(address, Number(bits), family);
    return range.check(host, family);
  };
  return (
    list.trim() === '*' ||
    list
      .toLowerCase()
      .split(/[\s,]+/)
      .filter(Boolean)
      .some(covers)
  );
}

/** Its text is never shown, since it can hold a password. */
function parseProxy(text: string): URL {
  const [, scheme = 'http', authority = ''] = /^(?:(\w+):\/\/)?([^/?#]*)\/?$/.exec(text) ?? [];
  const refuse = (problem: string): never => {
    throw new ProblemError('invalid', `git's proxy ${problem}`, {
      fixes: ['set http.proxy to one such as http://host:3128'],
    });
  };
  if (!/^https?$/i.test(scheme)) refuse('is not an HTTP proxy, which signing in needs');
  // Without a port, curl takes 1080. The parser would drop an 80 that was given.
  const port = /:\d+$/.test(authority) || /^https$/i.test(scheme) ? '' : ':1080';
  const full = `${scheme}://${authority}${port}`;
  return authority && URL.canParse(full) ? new URL(full) : refuse('is not a valid URL');
}

function authorities(file: string | undefined, folder: string | undefined): Route['ca'] {
  try {
    const inFolder = folder
      ? readdirSync(expandPath(folder)).map((name) => join(expandPath(folder), name))
      : [];
    const usual = [
      process.env.NODE_EXTRA_CA_CERTS,
      process.env.SSL_CERT_FILE,
      SYSTEM_BUNDLES.find(existsSync),
    ];
    const optional = [...inFolder, ...(file ? [] : usual)].flatMap((path) =>
      path && statSync(path, { throwIfNoEntry: false })?.isFile() ? path : [],
    );
    const named = [...(file ? [expandPath(file)] : []), ...optional].map((path) => readFileSync(path));
    // From Node 22, this has the stores of macOS and Windows.
    const { getCACertificates } = tls as { getCACertificates?: (kind: string) => string[] };
    return [...named, ...(file ? [] : tls.rootCertificates), ...(getCACertificates?.('system') ?? [])];
  } catch (error) {
    throw fileFailure(`read git's certificate authorities in ${file ?? folder}`, error);
  }
}
