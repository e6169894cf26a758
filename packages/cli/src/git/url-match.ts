// Works out which `credential.PATTERN.*` settings git applies to a URL. We cannot ask git, because planning a change
// takes thousands of URLs and a config that is not written yet. A test compares this code with git on random patterns.
import { parseUrl, type UrlParts } from '@git-credential-multi/core/internal/entries';
import { percentEncode } from '@git-credential-multi/core/internal/kit';

/** A URL in the form in which git compares it. */
interface Normalized {
  readonly scheme: string;
  readonly user?: string;
  readonly labels: readonly string[];
  readonly port: string;
  readonly path: string;
}

const URL_PARTS = /^([a-z][a-z0-9+.-]*):\/\/(?:([^/?#@]*)@)?([\w.*:[\]-]*?)(?::(\d*))?([/?#].*)?$/is;
const DEFAULT_PORTS: Record<string, string> = { http: '80', https: '443' };

/** Escapes what no URL may hold, and unescapes what needs no escape. A reserved sign stays as it was written. */
function normalizeEscapes(text: string): string {
  return percentEncode(text, /[^\w.~%:/?#[\]@!$&'()*+,;=-]+/gu).replace(/%[0-9a-f]{2}/gi, (escape) => {
    const character = String.fromCharCode(parseInt(escape.slice(1), 16));
    return /[\w.~-]/.test(character) ? character : escape.toUpperCase();
  });
}

/** Returns undefined for a text that git does not treat as a whole URL. */
function normalize(url: string): Normalized | undefined {
  const [, scheme, userinfo, host = '', digits = '', rest = ''] = URL_PARTS.exec(url) ?? [];
  if (scheme === undefined || (!host && scheme !== 'file') || /%(?![0-9a-f]{2})/i.test(url)) return undefined;
  const port = digits && String(Number(digits));
  const hasStrayColon = host.includes(':') && !host.endsWith(']');
  if (hasStrayColon || port === '0' || Number(port) > 65_535) return undefined;
  const segments: string[] = [];
  for (const segment of normalizeEscapes(rest).replace(/^\//, '').split('/')) {
    if (segment === '..' && segments.pop() === undefined) return undefined;
    if (segment !== '.' && segment !== '..') segments.push(segment);
  }
  return {
    scheme: scheme.toLowerCase(),
    user: userinfo && normalizeEscapes(userinfo).replace(/:.*/s, ''),
    labels: host.toLowerCase().replace(/\.$/, '').split('.'),
    port: port === DEFAULT_PORTS[scheme.toLowerCase()] ? '' : port,
    path: `/${segments.join('/')}`,
  };
}

function normalizeRequest({ protocol, username, host, path }: UrlParts): Normalized | undefined {
  const user = username ? `${percentEncode(username, /[^\w.~-]+/gu)}@` : '';
  const rest = path === undefined ? '' : `/${percentEncode(path, /[^\w.~/-]+/gu)}`;
  // Only a pattern may hold a wildcard.
  return host.includes('*') ? undefined : normalize(`${protocol}://${user}${host}${rest}`);
}

function fitsWhole(pattern: Normalized, url: Normalized): boolean {
  return (
    pattern.scheme === url.scheme &&
    pattern.port === url.port &&
    (pattern.user === undefined || pattern.user === url.user) &&
    pattern.labels.length === url.labels.length &&
    pattern.labels.every((label, at) => label === '*' || label === url.labels[at]) &&
    `${url.path}/`.startsWith(pattern.path.replace(/\/?$/, '/'))
  );
}

/** A pattern that is not a whole URL, such as `h.test`, fits if each part that it has equals the request's exactly. */
function fitsPartial(pattern: string, request: UrlParts): boolean {
  const hasScheme = pattern.indexOf('://') > 0;
  try {
    const { protocol, host, username, path } = parseUrl(
      hasScheme ? pattern : `x://${pattern.replace(/^:\/\//, '')}`,
    );
    return (
      (!hasScheme || protocol === request.protocol) &&
      (!host || host === request.host) &&
      (username === undefined || username === request.username) &&
      (path === undefined || path === request.path)
    );
  } catch {
    return false;
  }
}

const patterns = new Map<string, Normalized | undefined>();

/**
 * Returns a function that tests patterns against one URL. Its `username` is the one from an earlier
 * `credential.username`, which git compares only with patterns that are not whole URLs.
 */
export function urlMatcher(request: UrlParts): (pattern: string, username?: string) => boolean {
  let url: Normalized | undefined;
  return (pattern, username = request.username) => {
    if (!patterns.has(pattern)) patterns.set(pattern, normalize(pattern));
    const whole = patterns.get(pattern);
    if (!whole) return fitsPartial(pattern, { ...request, username });
    url ??= normalizeRequest(request);
    return url !== undefined && fitsWhole(whole, url);
  };
}

/** How closely an `http.PATTERN` setting fits: by its host, then its path, then its user. Only a whole URL fits at all. */
export function closenessOf(pattern: string): number | undefined {
  const { labels, path = '', user } = normalize(pattern) ?? {};
  return labels && labels.join('.').length * 2 ** 20 + path.replace(/\/$/, '').length * 2 + (user ? 1 : 0);
}

/** A URL that a pattern fits. */
export function sampleOf(pattern: string): string {
  return (pattern.includes('://') ? pattern : `https://${pattern}`).replaceAll('*', 'any');
}

/** Whether a line for `outer` serves every URL that one for `inner` does. No pattern means every URL. */
export function covers(outer: string | undefined, inner: string | undefined): boolean {
  if (outer === undefined || outer === inner) return true;
  try {
    return inner !== undefined && urlMatcher(parseUrl(sampleOf(inner)))(outer);
  } catch {
    // Git matches no URL against an invalid pattern.
    return false;
  }
}
