// Node's own fetch knows no proxy and no private authority.
import * as http from 'node:http';
import * as https from 'node:https';
import type { Socket } from 'node:net';
import { checkServerIdentity, type PeerCertificate } from 'node:tls';
import {
  errnoOf,
  errorOf,
  isProblemError,
  messageOf,
  percentDecode,
  type Problem,
  ProblemError,
} from '@git-credential-multi/core/internal/kit';
import { HttpsProxyAgent } from 'https-proxy-agent';
import { hostnameOf, type Route, routeTo } from './route';

export interface Sending {
  readonly method?: string;
  readonly headers?: Readonly<Record<string, string>>;
  readonly body?: string;
  /** Plain http will do: the request holds no secret, or one that git itself sends to this very server. */
  readonly likeGit?: boolean;
  /** The deadline, if it is shorter than usual. */
  readonly seconds?: number;
  /** The reply's body is not waited for. */
  readonly headersOnly?: boolean;
}

export interface Reply {
  readonly status: number;
  readonly headers: http.IncomingHttpHeaders;
  /** The body as a JSON object, or a form. Anything else is empty. */
  readonly fields: Readonly<Record<string, unknown>>;
}

const DEADLINE_SECONDS = 10;
const MAX_BODY_BYTES = 1024 * 1024;

export function isLoopback({ hostname }: URL): boolean {
  return /^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostname);
}

/** Refuses an address at which a secret would cross a network in the clear. */
export function safeUrl(text: string, what: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url && !url.username && (url.protocol === 'https:' || (url.protocol === 'http:' && isLoopback(url))))
    return url;
  throw new ProblemError('invalid', `${what} is not an https:// URL, and a sign-in needs one`);
}

export function basicAuth(username: string, password: string): string {
  return `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`;
}

/** One request. It follows no redirect, and ends by a deadline. */
export async function send(address: string, sending: Sending = {}): Promise<Reply> {
  const url = sending.likeGit ? new URL(address) : safeUrl(address, `the address at ${hostIn(address)}`);
  const secure = url.protocol === 'https:';
  // A proxy would see all that plain http holds.
  const route = secure || !isLoopback(url) ? routeTo(url) : { ca: [] };
  const { seconds = DEADLINE_SECONDS } = sending;
  const signal = AbortSignal.timeout(seconds * 1000);
  try {
    const { proxy, ca } = route;
    const request = (secure ? https : http).request(url, {
      method: sending.method,
      // Azure DevOps sends any client but git to a page.
      headers: {
        host: url.host,
        'user-agent': 'git/2 git-credential-multi',
        accept: 'application/json',
        ...sending.headers,
      },
      signal,
      ca,
      agent: proxy ? new Tunnel(proxy, url, ca, signal) : false,
    });
    return await new Promise<Reply>((resolve, reject) => {
      request.on('error', reject);
      request.on('response', (response) => void replyOf(response, sending).then(resolve, reject));
      // Node gives a DELETE no length by itself.
      if (sending.body) request.setHeader('content-length', Buffer.byteLength(sending.body));
      request.end(sending.body);
    });
  } catch (error) {
    throw isProblemError(error)
      ? error
      : errorOf({ code: 'unreachable', ...failure(error, url, route, signal.aborted && seconds) });
  }
}

function hostIn(address: string): string {
  return (URL.canParse(address) && new URL(address).host) || 'no host';
}

class Tunnel extends HttpsProxyAgent<string> {
  constructor(
    proxy: URL,
    private readonly to: URL,
    ca: Route['ca'],
    signal: AbortSignal,
  ) {
    const login = proxy.username && basicAuth(percentDecode(proxy.username), percentDecode(proxy.password));
    // Under DEBUG the library prints the URL that it is given, so the password goes in a header.
    super(proxy.origin, { headers: login ? { 'Proxy-Authorization': login } : {}, ca, signal });
  }

  override async connect(
    ...[request, options]: Parameters<HttpsProxyAgent<string>['connect']>
  ): Promise<Socket> {
    let status = 0 as number;
    request.once('proxyConnect', ({ statusCode }: { statusCode: number }) => (status = statusCode));
    // For an IP address the library would check the certificate against the proxy's name.
    const tls = {
      checkServerIdentity: (_: string, peer: PeerCertificate) =>
        checkServerIdentity(hostnameOf(this.to), peer),
    };
    const socket = await super.connect(request, { ...options, ...tls });
    if (status === 200) return socket;
    // The library would pass the refusal on as the server's own reply.
    const fix =
      status === 407 ? 'put its user and password into http.proxy' : 'check http.proxy and no_proxy';
    throw new ProblemError(
      'unreachable',
      `the proxy ${this.proxy.host} refused ${this.to.hostname}:${options.port} with ${status}`,
      { reason: 'proxy', fixes: [fix] },
    );
  }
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

function failure(error: unknown, url: URL, { proxy }: Route, secondsWaited: number | false): Problem {
  const where = url.host + (proxy ? ` through the proxy ${proxy.host}` : '');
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
      message: `no authority that git names has signed the certificate of ${where}`,
      fixes: [
        {
          say: 'name its file with',
          run: ['git', 'config', '--global', `http.${url.origin}.sslCAInfo`, 'FILE'],
        },
      ],
    };
  const cause = /ENOTFOUND|EAI_AGAIN/.test(code)
    ? 'there is no such host'
    : messageOf(error).split('\n')[0] || code;
  return {
    reason: 'network',
    message: `cannot reach ${where} (${cause})`,
    fixes: ["check the network, and git's http.proxy"],
  };
}
