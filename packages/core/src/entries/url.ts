import { percentDecode } from '../kit/bytes';
import { InputError } from '../kit/errors';

export interface UrlParts {
  protocol: string;
  host: string;
  username?: string;
  password?: string;
  path?: string;
}

/** Splits a URL as git does. The WHATWG parser finds another host in some URLs, so it is not used. */
export function parseUrl(url: string): UrlParts {
  const schemeEnd = url.indexOf('://');
  if (schemeEnd < 1) throw new InputError('the URL has no protocol, such as https://');
  const [, userinfo, host = '', rest = ''] =
    /^(?:([^@/?#]*)@)?([^/?#]*)\/*(.*)$/s.exec(url.slice(schemeEnd + 3)) ?? [];
  const parts: UrlParts = { protocol: url.slice(0, schemeEnd), host: decodePart(host) };
  if (userinfo !== undefined) {
    const [username = '', ...password] = userinfo.split(':');
    parts.username = decodePart(username);
    if (password.length) parts.password = decodePart(password.join(':'));
  }
  if (rest) {
    const path = decodePart(rest);
    let end = path.length;
    while (end > 1 && path[end - 1] === '/') end--;
    parts.path = path.slice(0, end);
  }
  if (Object.values(parts).some((part: string) => part.includes('\n'))) {
    throw new InputError('the URL holds an encoded line break');
  }
  return parts;
}

/** Git treats the text before a colon as a protocol and does not decode it, so this does the same. */
function decodePart(part: string): string {
  const start = Math.max(0, part.indexOf(':'));
  return part.slice(0, start) + percentDecode(part.slice(start));
}
