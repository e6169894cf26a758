// The messages between Docker and a credential helper. We send and receive them, since `multi setup --docker` talks
// to Docker's earlier helper.
import { InputError, isObject } from '@git-credential-multi/core/internal/kit';

/** Docker tells a miss from a failure by these very words. */
export const NOT_FOUND = 'credentials not found in native keychain';

export interface Credentials {
  readonly serverUrl: string;
  readonly username: string;
  readonly secret: string;
}

export function formatCredentials({ serverUrl, username, secret }: Credentials): string {
  return JSON.stringify({ ServerURL: serverUrl, Username: username, Secret: secret });
}

export function parseCredentials(text: string): Credentials {
  const { ServerURL: serverUrl = '', Username: username, Secret: secret } = parseObject(text) ?? {};
  if (typeof serverUrl !== 'string' || typeof username !== 'string' || typeof secret !== 'string')
    throw new InputError('the login is not a JSON object with the strings ServerURL, Username and Secret');
  return { serverUrl, username, secret };
}

/** The parser's own error is dropped, since it quotes the text, which may hold a secret. */
export function parseObject(text: string): Record<string, unknown> | undefined {
  try {
    const value: unknown = JSON.parse(text);
    return isObject(value) ? value : undefined;
  } catch {
    return undefined;
  }
}
