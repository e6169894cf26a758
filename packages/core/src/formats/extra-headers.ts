import { displayKey } from '../entries/display';
import { formatKey, parseKey } from '../entries/key';
import { isHostName, Reading } from './reading';

/** Reads the Authorization values among `http.<url>.extraHeader` settings. Each becomes a rule with a token. */
export function readExtraHeaders(settings: Iterable<readonly [name: string, value: string]>): Reading {
  const byUrl = new Map<string | undefined, string[]>();
  for (const [name, value] of settings) {
    const match = /^http\.(?:(.*)\.)?extraheader$/is.exec(name);
    const authorization = /^\s*authorization\s*:(.*)$/is.exec(value)?.[1]?.trim();
    if (!match) continue;
    // An empty value makes git forget the ones before it.
    if (!value) byUrl.delete(match[1]);
    else if (authorization) byUrl.set(match[1], [...(byUrl.get(match[1]) ?? []), authorization]);
  }

  const reading = new Reading();
  for (const [url, values] of byUrl) {
    const key = url === undefined ? undefined : ruleKey(url);
    for (const value of values) {
      const [, authtype, credential] = /^([\w!#$%&'*+.^`|~-]+)[ \t]+(\S.*)$/s.exec(value) ?? [];
      if (url === undefined)
        reading.leaveOut(
          'the Authorization header in http.extraHeader is not imported, because it names no host',
        );
      else if (key === undefined)
        reading.leaveOut(
          'an Authorization header is not imported, because its URL cannot be written as a key',
        );
      else if (authtype && credential) reading.add({ key, entry: { authtype, credential } });
      else reading.unreadable(`the Authorization for ${displayKey(key)} has no scheme, such as Bearer`);
    }
  }
  return reading;
}

/**
 * Turns a setting's URL into a rule's key. Git allows `*` for any label of the host, but a key allows it only first.
 */
function ruleKey(url: string): string | undefined {
  const host = /^https?:\/\/(?:[^/@:?#]*@)?(?:\*\.)?([^/:][^/]*)(?:\/[^?#]*)?$/is.exec(url)?.[1];
  if (host === undefined || !isHostName(host)) return undefined;
  const address = parseKey(url);
  return formatKey({ ...address, path: address.path?.replace(/\/$/, '') || undefined });
}
