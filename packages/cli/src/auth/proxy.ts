// Finds the proxy that git would use, and connects through it.
import type { Agent } from 'node:http';
import { BlockList, isIP, type Socket } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import { percentDecode, ProblemError } from '@git-credential-multi/core/internal/kit';
import { HttpsProxyAgent } from 'https-proxy-agent';
import { savedPassword } from '../git/call-helper';

export interface Proxy {
  /** The proxy's URL, without its username and password. */
  readonly url: URL;
  readonly username: string;
  readonly password?: string;
  /** The TLS options for a proxy that is itself reached over https. */
  readonly tls: ConnectionOptions;
}

/** The host as a socket takes it: an IPv6 address has no brackets. */
export function hostnameOf({ hostname }: URL): string {
  return hostname.replace(/^\[(.*)\]$/, '$1');
}

export function proxyInEnvironment({ protocol }: URL): string | undefined {
  const { env } = process;
  const ofProtocol = protocol === 'https:' ? (env.https_proxy ?? env.HTTPS_PROXY) : env.http_proxy;
  return ofProtocol ?? env.all_proxy ?? env.ALL_PROXY;
}

/** Whether `no_proxy` exempts the URL, by the rules that curl uses. */
export function isExempt(url: URL): boolean {
  const list = process.env.no_proxy ?? process.env.NO_PROXY ?? '';
  const host = hostnameOf(url);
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

/**
 * Parses a proxy setting. `text` is never shown, since it can hold a password. If it has a username but no password,
 * git's helpers are asked for the password, as git does.
 */
export async function readProxy(text: string, tls: (proxy: URL) => Promise<Proxy['tls']>): Promise<Proxy> {
  const [, scheme = 'http', authority = ''] = /^(?:(\w+):\/\/)?([^/?#]*)\/?$/.exec(text) ?? [];
  const protocol = scheme.toLowerCase();
  // Without a port, curl uses 1080. We look for the port in the text, because the URL parser drops an explicit :80.
  const port = /:\d+$/.test(authority) || protocol === 'https' ? '' : ':1080';
  const full = `${protocol}://${authority}${port}`;
  if (!authority || !URL.canParse(full) || !/^(https?|socks(4a?|5h?)?)$/.test(protocol))
    throw new ProblemError('invalid', "git's http.proxy is not the URL of an HTTP or SOCKS proxy", {
      fixes: ['set it to one such as http://host:3128'],
    });
  const url = new URL(full);
  const [username, written] = [percentDecode(url.username), percentDecode(url.password)];
  [url.username, url.password] = ['', ''];
  const host = authority.replace(/^.*@/, '');
  const password = username && !written ? await savedPassword({ protocol, host, username }) : written;
  return { url, username, password, tls: protocol === 'https' ? await tls(url) : {} };
}

export function isSocks({ url }: Proxy): boolean {
  return url.protocol.startsWith('socks');
}

export function basicAuth(username: string, password: string): string {
  return `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`;
}

/** A username without a password is not sent, because a failed login can lock the account. */
export function proxyHeaders({ username, password }: Proxy): Record<string, string> {
  return username && password !== undefined ? { 'Proxy-Authorization': basicAuth(username, password) } : {};
}

export function proxyRefusal({ url, username, password }: Proxy, to: URL, status: number): ProblemError {
  const save = ['multi', 'add', `${url.protocol}//${url.host}`, '--username', username];
  const forLogin = username
    ? password === undefined
      ? { say: "to save the proxy's password, run", run: save }
      : `check the password of ${username}, and that the proxy takes Basic authentication`
    : 'name your user in http.proxy, as in http://USER@HOST:PORT';
  return new ProblemError('unreachable', `the proxy ${url.host} refused ${to.host} with ${status}`, {
    reason: 'proxy',
    fixes: [status === 407 || status === 401 ? forLogin : 'check http.proxy and no_proxy'],
  });
}

export async function tunnelThrough(proxy: Proxy, to: URL, signal: AbortSignal): Promise<Agent> {
  return isSocks(proxy) ? (await import('./socks-tunnel')).socksTunnel(proxy) : new Tunnel(proxy, to, signal);
}

class Tunnel extends HttpsProxyAgent<string> {
  constructor(
    private readonly through: Proxy,
    private readonly to: URL,
    signal: AbortSignal,
  ) {
    // Under DEBUG the library prints the URL that it is given, so the password goes in a header.
    super(through.url, { ...through.tls, headers: proxyHeaders(through), signal });
  }

  override async connect(
    ...[request, options]: Parameters<HttpsProxyAgent<string>['connect']>
  ): Promise<Socket> {
    let status = 0 as number;
    request.once('proxyConnect', ({ statusCode }: { statusCode: number }) => (status = statusCode));
    const socket = await super.connect(request, options);
    // The library would hand the proxy's refusal on as if it were the server's reply.
    if (status !== 200) throw proxyRefusal(this.through, this.to, status);
    return socket;
  }
}
