// Sends one HTTP request as git would send it. Node's own fetch supports no proxy and no private certificate authority.
import * as http from 'node:http';
import * as https from 'node:https';
import { isIP } from 'node:net';
import {
  errnoOf,
  errorOf,
  isProblemError,
  messageOf,
  type Problem,
  ProblemError,
  problemOf,
} from '@git-credential-multi/core/internal/kit';
import { hostnameOf, isSocks, proxyHeaders, proxyRefusal, tunnelThrough } from './proxy';
import { isLoopback, type Route, routeTo } from './route';

export { basicAuth } from './proxy';

export interface Sending {
  /** The repository or the host that the request is made for. Git's network settings for it count. */
  readonly repository: URL;
  readonly method?: string;
  readonly headers?: Readonly<Record<string, string>>;
  readonly body?: string;
  /** Allows plain http, since the request holds no secret, or only one that git itself sends to this server. */
  readonly likeGit?: boolean;
  /** The deadline, if it is not the usual one. */
  readonly seconds?: number;
  /** Returns as soon as the headers arrive, without waiting for the body. */
  readonly headersOnly?: boolean;
}

export interface Reply {
  readonly status: number;
  readonly headers: http.IncomingHttpHeaders;
  /** The body as a JSON object, or a form. A JSON list has its items under their indexes. Anything else is empty. */
  readonly fields: Readonly<Record<string, unknown>>;
}

const DEADLINE_SECONDS = 10;
const MAX_BODY_BYTES = 1024 * 1024;

/** Refuses an address at which a secret would cross a network in the clear. */
export function safeUrl(text: string, what: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url && !url.username && (url.protocol === 'https:' || (url.protocol === 'http:' && isLoopback(url))))
    return url;
  throw new ProblemError('invalid', `${what} is not an https:// URL, and a sign-in needs one`);
}

export function isRedirect({ status }: Reply): boolean {
  return status >= 300 && status < 400;
}

/** Sends a request and waits for the reply until a deadline. Redirects are not followed, since it may hold a secret. */
export async function send(address: string, sending: Sending): Promise<Reply> {
  const url = sending.likeGit ? new URL(address) : safeUrl(address, `the address at ${hostIn(address)}`);
  const route = await routeTo(url, sending.repository);
  const { seconds = DEADLINE_SECONDS } = sending;
  const signal = AbortSignal.timeout(seconds * 1000);
  try {
    const request = await startRequest(url, sending, route, signal);
    const reply = await new Promise<Reply>((resolve, reject) => {
      request.on('error', reject);
      request.on('response', (response) => void replyOf(response, sending).then(resolve, reject));
      // Node does not set the Content-Length of a DELETE request by itself.
      if (sending.body) request.setHeader('content-length', Buffer.byteLength(sending.body));
      request.end(sending.body);
    });
    if (route.proxy && reply.status === 407) throw proxyRefusal(route.proxy, url, reply.status);
    // A gateway redirects a client that lacks its cookie, and we do not send git's cookies.
    if (isRedirect(reply) && route.unfollowed.includes('http.cookieFile'))
      throw new ProblemError('unreachable', `${url.host} answered with a redirect`);
    return reply;
  } catch (error) {
    throw sendingFailure(error, url, sending, route, signal.aborted && seconds);
  }
}

/** Why a request failed, and what to do about it. `secondsWaited` is set if its deadline has passed. */
export function sendingFailure(
  error: unknown,
  url: URL,
  { repository }: Sending,
  route: Route,
  secondsWaited: number | false,
): ProblemError {
  const problem = isProblemError(error) ? problemOf(error) : failure(error, url, route, secondsWaited);
  return errorOf({ code: 'unreachable', ...withUnfollowed(problem, route, repository) });
}

function hostIn(address: string): string {
  return (URL.canParse(address) && new URL(address).host) || 'no host';
}

/** For a caller that streams the bodies itself. */
export async function startRequest(
  url: URL,
  { method, headers: own }: Sending,
  { proxy, tls, address, headers: extra }: Route,
  signal: AbortSignal,
): Promise<http.ClientRequest> {
  const clientFor = ({ protocol }: URL): typeof http | typeof https => (protocol === 'https:' ? https : http);
  const headers = {
    // Azure DevOps redirects every client except git to a sign-in page.
    'user-agent': 'git/2 git-credential-multi',
    accept: 'application/json',
    ...extra,
    ...own,
    host: extra.host?.at(-1) ?? url.host,
  };
  const options = { method, headers, signal, agent: false };
  // Most proxies open a tunnel only to port 443. Plain http goes to the proxy itself, with the whole URL.
  if (proxy && !isSocks(proxy) && url.protocol === 'http:')
    return clientFor(proxy.url).request(proxy.url, {
      ...options,
      ...proxy.tls,
      path: url.href,
      headers: { ...headers, ...proxyHeaders(proxy) },
    });
  return clientFor(url).request(url, {
    ...options,
    ...tls,
    ...(!isIP(hostnameOf(url)) && { servername: url.hostname }),
    ...(proxy ? { agent: await tunnelThrough(proxy, url, signal) } : address && { hostname: address }),
  });
}

async function replyOf(response: http.IncomingMessage, { headersOnly }: Sending): Promise<Reply> {
  const { statusCode: status = 0, headers } = response;
  if (headersOnly) {
    response.destroy();
    return { status, headers, fields: {} };
  }
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of response as AsyncIterable<Buffer>) {
    if ((size += chunk.length) > MAX_BODY_BYTES) break;
    chunks.push(chunk);
  }
  const text = Buffer.concat(chunks)
    .toString()
    .replace(/^\ufeff/, '')
    .trim();
  try {
    const fields: unknown = /^\w+=\S*$/.test(text)
      ? Object.fromEntries(new URLSearchParams(text))
      : JSON.parse(text);
    return { status, headers, fields: { ...(fields as object) } };
  } catch {
    return { status, headers, fields: {} };
  }
}

/**
 * Names the git settings that we could not follow. The fix is to save a token without a test, because then only git
 * talks to the server.
 */
function withUnfollowed(problem: Problem, { unfollowed }: Route, repository: URL): Problem {
  if (!unfollowed.length) return problem;
  const run = ['multi', 'login', repository.origin, '--token', '--no-check'];
  return {
    ...problem,
    message: `${problem.message}, and this helper cannot follow git's ${unfollowed.join(' and ')}`,
    fixes: [
      ...(problem.fixes ?? []),
      { say: 'to save a token that only git sends, run', run, onStore: true },
    ],
  };
}

function failure(error: unknown, url: URL, { proxy }: Route, secondsWaited: number | false): Problem {
  const where = url.host + (proxy ? ` through the proxy ${proxy.url.host}` : '');
  const setting = (say: string, name: string): Problem['fixes'] => [
    { say, run: ['git', 'config', '--global', `http.${url.origin}.${name}`, 'FILE'] },
  ];
  if (secondsWaited)
    return {
      reason: 'timeout',
      message: `${where} did not answer in ${secondsWaited} s`,
      fixes: ['try again later'],
    };
  const code = errnoOf(error) ?? '';
  if (/SELF_SIGNED|UNABLE_TO_(GET|VERIFY)/.test(code))
    return {
      reason: 'certificate',
      message: `the certificate of ${where} is not signed by an authority that git trusts`,
      fixes: setting("to trust the authority's certificate file, run", 'sslCAInfo'),
    };
  if (/ALERT_(CERTIFICATE_REQUIRED|BAD_CERTIFICATE|UNKNOWN_CA)/.test(code))
    return {
      reason: 'client-certificate',
      message: `${where} wants a client certificate, and got none that it accepts`,
      fixes: setting('to use one from a PEM or PKCS #12 file, run', 'sslCert'),
    };
  const cause = /ENOTFOUND|EAI_AGAIN/.test(code)
    ? 'there is no such host'
    : code.startsWith('ERR_SSL')
      ? `TLS failed with ${code}`
      : messageOf(error).split('\n')[0] || code;
  return {
    reason: 'network',
    message: `cannot reach ${where} (${cause})`,
    fixes: ["check the network, and git's http.proxy"],
  };
}
