// How git would reach a URL: its proxy, certificates and extra headers. Our own requests go the same way.
import type { ConnectionOptions } from 'node:tls';
import { isTrue } from '@git-credential-multi/core/internal/kit';
import { GitConfig } from '../git/config';
import type { Setting } from '../git/config-includes';
import { extraHeaders, httpSettings } from '../git/http-config';
import { remoteLeadingTo } from '../git/remote';
import { authorities, clientCertificate, identityCheck } from './certificates';
import { isExempt, type Proxy, proxyInEnvironment, readProxy } from './proxy';

export interface Route {
  readonly proxy?: Proxy;
  readonly tls: ConnectionOptions;
  /** The extra headers, by their names in lower case. */
  readonly headers: Readonly<Record<string, string[]>>;
  /** The address that `http.curloptResolve` gives the host. */
  readonly address?: string;
  /** The settings that git follows here and we cannot, such as `http.cookieFile`. */
  readonly unfollowed: readonly string[];
}

/** The environment variables that override a setting. */
const VARIABLES = {
  proxyAuthMethod: 'GIT_HTTP_PROXY_AUTHMETHOD',
  proxySSLCAInfo: 'GIT_PROXY_SSL_CAINFO',
  proxySSLCert: 'GIT_PROXY_SSL_CERT',
  proxySSLCertPasswordProtected: 'GIT_PROXY_SSL_CERT_PASSWORD_PROTECTED',
  proxySSLKey: 'GIT_PROXY_SSL_KEY',
  sslCAInfo: 'GIT_SSL_CAINFO',
  sslCAPath: 'GIT_SSL_CAPATH',
  sslCert: 'GIT_SSL_CERT',
  sslCertPasswordProtected: 'GIT_SSL_CERT_PASSWORD_PROTECTED',
  sslCipherList: 'GIT_SSL_CIPHER_LIST',
  sslKey: 'GIT_SSL_KEY',
  sslVersion: 'GIT_SSL_VERSION',
  userAgent: 'GIT_HTTP_USER_AGENT',
} as Readonly<Record<string, string | undefined>>;

type ValueOf = (name: string) => string | undefined;

function valuesIn(settings: readonly Setting[]): ValueOf {
  return (name) =>
    process.env[VARIABLES[name] ?? ''] ?? settings.findLast((one) => one.name === name.toLowerCase())?.value;
}

let config: GitConfig | undefined;

export function isLoopback({ hostname }: URL): boolean {
  return /^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostname);
}

/**
 * Works out how to reach `url`. `repository` is the URL that git was given, or only its host, and git's settings for it
 * apply to every request to that server. Another server, such as a sign-in server, may borrow its proxy but nothing
 * else, because a header or a client certificate is meant for one server.
 */
export async function routeTo(url: URL, repository: URL): Promise<Route> {
  const git = (config ??= GitConfig.read());
  const remote = remoteLeadingTo(git, repository);
  const ofRepository = httpSettings(git, remote?.url ?? repository.href);
  const isSameServer = url.origin === repository.origin;
  const settings = httpSettings(git, url.origin + url.pathname).filter(
    ({ name }) => !isSameServer || !ofRepository.some((one) => one.name === name),
  );
  if (isSameServer) settings.push(...ofRepository);
  const value = valuesIn(settings);

  const repositoryProxy = remote?.proxy ?? valuesIn(ofRepository)('proxy');
  const usualProxy = value('proxy') ?? proxyInEnvironment(url);
  const proxy = isSameServer ? (repositoryProxy ?? usualProxy) : (usualProxy ?? repositoryProxy);
  const isSecure = url.protocol === 'https:';
  // Plain http to this machine skips the proxy, which could otherwise read the secrets in it.
  const isDirect = !proxy || isExempt(url) || (!isSecure && isLoopback(url));
  const unfollowed = unfollowedIn(value);
  const proxyTls = async (at: URL): Promise<ConnectionOptions> => ({
    ca: authorities(value('proxySSLCAInfo') ?? authoritiesFile(value)),
    checkServerIdentity: identityCheck(at),
    ...(await ownCertificate(value, 'proxySSL', unfollowed)),
  });
  return {
    proxy: isDirect ? undefined : await readProxy(proxy, proxyTls),
    tls: isSecure
      ? {
          ca: authorities(authoritiesFile(value), value('sslCAPath')),
          checkServerIdentity: identityCheck(url, value('pinnedPubkey')),
          ...(await ownCertificate(value, 'ssl', unfollowed)),
        }
      : {},
    headers: headersIn(settings, value('userAgent')),
    address: addressIn(settings, url),
    unfollowed,
  };
}

/** With Windows' own TLS library, git trusts the system's authorities unless it is told otherwise. */
function authoritiesFile(value: ValueOf): string | undefined {
  const usesSystem = value('sslBackend')?.toLowerCase() === 'schannel';
  return usesSystem && !isTrue(value('schannelUseSSLCAInfo')) ? undefined : value('sslCAInfo');
}

/** A client certificate that we cannot use goes into `unfollowed`. It is no error, as the server may not want one. */
async function ownCertificate(
  value: ValueOf,
  prefix: 'ssl' | 'proxySSL',
  unfollowed: string[],
): Promise<ConnectionOptions> {
  const file = value(`${prefix}Cert`);
  if (!file) return {};
  const hasPassword = isTrue(value(`${prefix}CertPasswordProtected`));
  const certificate = await clientCertificate(file, value(`${prefix}Key`), hasPassword);
  if (!certificate) unfollowed.push(`http.${prefix}Cert`);
  return certificate ?? {};
}

function unfollowedIn(value: ValueOf): string[] {
  const isSet = {
    // We always verify the server, because we send refresh tokens and passwords, which are worth more than git's token.
    'sslVerify=false': 'GIT_SSL_NO_VERIFY' in process.env || !isTrue(value('sslVerify') ?? 'true'),
    proxyAuthMethod: !/^(basic|anyauth|)$/i.test(value('proxyAuthMethod') ?? ''),
    cookieFile: value('cookieFile'),
    sslVersion: value('sslVersion'),
    sslCipherList: value('sslCipherList'),
  };
  return Object.entries(isSet).flatMap(([name, set]) => (set ? `http.${name}` : []));
}

/** An Authorization header is left out, since it is another login. */
function headersIn(settings: readonly Setting[], userAgent: string | undefined): Route['headers'] {
  const headers: Record<string, string[]> = {};
  for (const { value } of extraHeaders(settings)) {
    const [, name = '', text = ''] = /^([\w!#$%&'*+.^`|~-]+):\s*(.*\S)\s*$/.exec(value) ?? [];
    if (name && !/^authorization$/i.test(name)) (headers[name.toLowerCase()] ??= []).push(text);
  }
  return { ...(userAgent && { 'user-agent': [userAgent] }), ...headers };
}

/** Each value is `HOST:PORT:ADDRESS`, with more addresses after commas. An empty one drops those before it. */
function addressIn(settings: readonly Setting[], url: URL): string | undefined {
  const place = `${url.hostname}:${url.port || (url.protocol === 'https:' ? 443 : 80)}:`;
  const last = settings
    .filter(({ name }) => name === 'curloptresolve')
    .map(({ value }) => value.replace(/^\+/, '').toLowerCase())
    .findLast((value) => !value || value.startsWith(place));
  return last?.slice(place.length).replace(/,.*|[[\]]/g, '') || undefined;
}
