import { once } from 'node:events';
import type { ServerResponse } from 'node:http';
import { printable } from '@git-credential-multi/core/internal/kit';

const STYLE = `:root { color-scheme: light dark; font: 17px/1.5 system-ui, sans-serif }
body { max-width: 32rem; margin: 22vh auto 0; padding: 0 1.5rem; overflow-wrap: anywhere }
h1 { font-size: 1.6rem; margin: 0 0 .5rem }
h1::before { content: '\\2713'; color: #2a9d4b; margin-right: .5em }
.failed h1::before { content: '\\2715'; color: #d9453d }
footer { margin-top: 2rem; font-size: .85rem; opacity: .7 }`;

function escaped(text: string): string {
  return printable(text).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/**
 * Sends the page that the browser shows after an OAuth sign-in. The page's address contains the authorization code, so
 * the headers forbid caching, referrers and loading anything else.
 */
export async function showPage(
  response: ServerResponse,
  status: number,
  title: string,
  text: string,
): Promise<void> {
  if (response.destroyed) return;
  response.writeHead(status, {
    'content-type': 'text/html; charset=utf-8',
    'content-security-policy': "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'",
    'cache-control': 'no-store',
    'referrer-policy': 'no-referrer',
  });
  response.end(`<!doctype html>
<html lang="en">
<meta name="viewport" content="width=device-width">
<title>${escaped(title)}</title>
<style>${STYLE}</style>
<body${status === 200 ? '' : ' class="failed"'}>
<h1>${escaped(title)}</h1>
<p>${escaped(text)}</p>
<footer>git-credential-multi</footer>
`);
  await once(response, 'close');
}
