import { InputError } from '../kit/errors';
import { holdsPassword } from './display';
import { type Address, formatKey, parseKey } from './key';

/** Parses the name of an entry. It accepts almost any text, because a hand-written key can be anything. */
export function parseEntryName(text: string): Address {
  if (holdsPassword(text)) {
    throw new InputError('the URL holds a password', {
      fixes: ["leave it out, and clear it from your shell's history"],
    });
  }
  return parseKey(text);
}

/** Parses a URL that git could ask about. Errors never quote the text, because the user may have pasted a secret. */
export function parseAddress(text: string): Address {
  const address = parseEntryName(text);
  // Git ends the host at ? and #, and a key does not.
  if (/[\p{Cc}?#\\]/u.test(text))
    throw new InputError('the URL holds ?, #, \\ or a control character', { fixes: ['leave it out'] });
  const { protocol, host, port = '1', path } = address;
  if (protocol === 'ssh' || (!protocol && /^[^/]*@[^/:[]+:(?!\d+(\/|$))/.test(text))) {
    throw new InputError('that is an SSH address, and git uses no credential helper for SSH', {
      fixes: ["use the repository's https:// URL"],
    });
  }
  const isName = /^(\*\.)?([\w.~+-]|%[89a-f][0-9a-f])+$|^\[.+\]$/.test(host) && /[a-z0-9]/.test(host);
  // `https:/h.test` would pass for the host `https`.
  const isTypo = /^https?$/.test(host) && path !== undefined;
  const isCertificate = !host && protocol && !/^https?$/.test(protocol) && path;
  if (
    !(isName || isCertificate) ||
    isTypo ||
    Number(port) > 65_535 ||
    !/^[a-z][a-z0-9+.-]*$/.test(protocol ?? 'https')
  ) {
    throw new InputError('that is not a URL of the form [protocol://][user@]host[:port][/path]');
  }
  return { ...address, path: path?.replace(/\/+$/, '') || undefined };
}

/** A URL that git could ask about and that the address covers. */
export function sampleUrl(address: Address): string {
  return formatKey({
    ...address,
    protocol: address.protocol ?? 'https',
    host: address.host.replace(/^\*/, 'any'),
  });
}
