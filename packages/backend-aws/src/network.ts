import { StoreError } from '@git-credential-multi/core';
import { expandPath, fileFailure } from '@git-credential-multi/core/kit';
import { NodeHttpHandler } from '@smithy/node-http-handler';
import { HttpsProxyAgent } from 'https-proxy-agent';
import { readFileSync } from 'node:fs';
import type { ClientRequest } from 'node:http';
import type { Socket } from 'node:net';
import { unescape } from 'node:querystring';
import { checkServerIdentity, type PeerCertificate } from 'node:tls';
import type { SdkError } from './errors';

type Handle = NodeHttpHandler['handle'];

/** The proxy for an HTTPS address, as the AWS CLI chooses it. */
export function proxyFor(host: string, port: number | undefined, env = process.env): string | undefined {
  const exempt = (env.no_proxy ?? env.NO_PROXY ?? '').toLowerCase();
  const names = exempt.split(',').map((name) => name.trim().replace(/^\*?\./, ''));
  const fits = (name: string): boolean =>
    [`.${host}`, `.${host}:${port}`].some((own) => own.endsWith(`.${name}`));
  if (exempt === '*' || names.some(fits)) return undefined;
  return (env.https_proxy ?? env.HTTPS_PROXY) || undefined;
}

/** Sends the requests to Secrets Manager, STS and SSO, with the user's proxy and certificate authorities. */
export class Network extends NodeHttpHandler {
  /** Why the last call got no reply. The SDK's SSO sign-in does not pass that on. */
  failure?: SdkError;
  private readonly routes = new Map<string | undefined, NodeHttpHandler>();

  constructor(private readonly caBundle?: string) {
    super();
  }

  override async handle(...[request, options]: Parameters<Handle>): ReturnType<Handle> {
    const secure = request.protocol === 'https:';
    const proxy = secure ? proxyFor(request.hostname, request.port) : undefined;
    this.failure = undefined;
    try {
      return await (secure ? this.route(proxy).handle(request, options) : super.handle(request, options));
    } catch (error) {
      this.failure = Object.assign(error as SdkError, { proxied: proxy !== undefined });
      throw error;
    }
  }

  private route(proxy: string | undefined): NodeHttpHandler {
    let handler = this.routes.get(proxy);
    if (!handler) {
      const ca = this.caBundle ? readBundle(expandPath(this.caBundle)) : undefined;
      handler = new NodeHttpHandler({ httpsAgent: proxy ? new Tunnel(parseProxy(proxy), ca) : { ca } });
      this.routes.set(proxy, handler);
    }
    return handler;
  }
}

function readBundle(file: string): Buffer {
  try {
    return readFileSync(file);
  } catch (error) {
    throw fileFailure(`read the AWS CA bundle ${file}`, error);
  }
}

function parseProxy(text: string): URL {
  const full = text.includes('://') ? text : `http://${text}`;
  // An invalid URL is neither shown nor repaired. If its password has an unencoded / or #, part of the password would
  // be taken for the host and port.
  if (/^https?:\/\/[^/?#]+\/?$/i.test(full) && URL.canParse(full)) return new URL(full);
  const fix = 'give a URL such as http://host:3128, with any password percent-encoded';
  throw new StoreError('invalid', 'HTTPS_PROXY is not valid', { reason: 'bad-proxy', fixes: [fix] });
}

class Tunnel extends HttpsProxyAgent<string> {
  constructor(
    { origin, username, password }: URL,
    private readonly ca?: Buffer,
  ) {
    const login = Buffer.from(unescape(`${username}:${password}`)).toString('base64');
    const headers = username || password ? { 'Proxy-Authorization': `Basic ${login}` } : {};
    // The library gets the URL without the password, because it prints that URL when DEBUG is set.
    super(origin, { headers, ca, keepAlive: true });
  }

  override async connect(
    request: ClientRequest,
    options: Parameters<HttpsProxyAgent<string>['connect']>[1],
  ): Promise<Socket> {
    const reply = { status: 0 };
    request.once('proxyConnect', ({ statusCode }: { statusCode: number }) => (reply.status = statusCode));
    const tls = {
      ca: this.ca,
      // If the server is an IP address, the library would check its certificate against the proxy's name.
      checkServerIdentity: (_: string, peer: PeerCertificate) =>
        checkServerIdentity(options.host ?? '', peer),
    };
    const socket = await super.connect(request, { ...options, ...tls });
    if (reply.status === 200) return socket;
    // The library would pass the proxy's refusal on as if AWS had sent it. A proxy could then make a secret look
    // missing.
    throw Object.assign(new Error('the proxy refused'), { code: `HTTP ${reply.status}` });
  }
}
