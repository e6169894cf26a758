// Few people have a SOCKS proxy, so its library is in a separate file that is loaded only when needed.
import type { Agent } from 'node:http';
import { SocksProxyAgent } from 'socks-proxy-agent';

export function socksTunnel(proxy: { url: URL; username: string; password?: string }): Agent {
  // To git, a bare "socks" is version 4.
  const url = new URL(proxy.url.href.replace(/^socks:/, 'socks4:'));
  url.username = encodeURIComponent(proxy.username);
  url.password = encodeURIComponent(proxy.password ?? '');
  return new SocksProxyAgent(url);
}
