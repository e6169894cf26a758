import { type Entries, type Fix, StoreError } from '@git-credential-multi/core';
import {
  decodeText,
  displayKey,
  GIT_FIELDS,
  hostOf,
  isEntry,
  isObject,
  isStoreError,
  percentDecode,
  percentEncode,
  problemOf,
  readDictionary,
} from '@git-credential-multi/core/kit';

const VERSION = 1;
const MAX_VALUE_BYTES = 65_536;
const MEND = 'correct the secret in the AWS console';

/** A host and the name of its secret. */
export interface Place {
  readonly host: string;
  readonly name: string;
}

/**
 * Finds a key that belongs to another host. IAM grants access by secret, so whoever may write one host's secret must
 * not be able to supply logins for another host.
 */
function foreignKey({ host }: Place, entries: Entries): string | undefined {
  return [...entries.keys()].find((key) => hostOf(key) !== host);
}

/** The text of a secret. It is indented for reading in the AWS console, unless only the compact form fits. */
export function formatSecret(place: Place, entries: Entries): string {
  const refuse = (reason: string, problem: string, ...fixes: Fix[]): never => {
    throw new StoreError('invalid', `cannot write the AWS secret ${place.name}: ${problem}`, {
      reason,
      fixes,
    });
  };
  const foreign = foreignKey(place, entries);
  if (foreign !== undefined) refuse('wrong-host', `${displayKey(foreign)} belongs to another host`);
  const json = { ...Object.fromEntries(entries), $multi: { version: VERSION } };
  const indented = `${JSON.stringify(json, null, 2)}\n`;
  if (Buffer.byteLength(indented) <= MAX_VALUE_BYTES) return indented;
  const compact = JSON.stringify(json);
  if (Buffer.byteLength(compact) <= MAX_VALUE_BYTES) return compact;
  return refuse('too-large', 'its entries would exceed the limit of 65,536 bytes', {
    say: 'remove some with',
    run: ['multi', 'rm', 'KEY'],
    onStore: true,
  });
}

/** Reads what `formatSecret` or a person wrote. */
export async function parseSecret(place: Place, value: Buffer): Promise<Entries> {
  const refuse = (problem: string, reason = 'damaged', fixes: Fix[] = [MEND]): never => {
    throw new StoreError('corrupt', `cannot read the AWS secret ${place.name}: ${problem}`, {
      reason,
      fixes,
    });
  };
  const refuseNewer = (): never =>
    refuse('a newer version of git-credential-multi wrote it', 'newer-version', [
      'update git-credential-multi',
    ]);
  const checkVersion = (header: unknown): void => {
    const version = isObject(header) ? header.version : undefined;
    if (header === undefined || version === VERSION) return;
    if (typeof version !== 'number' || version < VERSION) refuse('its "$multi" has no valid version');
    refuseNewer();
  };
  try {
    const json = strictJson(decodeText(value));
    // The version is checked first, since a newer format need not be a dictionary.
    if (isObject(json)) checkVersion(json.$multi);
    // A single entry without a key, as the AWS console's key/value editor writes it, is a rule for the host.
    if (place.host && isEntry(json) && GIT_FIELDS.some((field) => field in json)) {
      return new Map([[place.host, json]]);
    }
    const dictionary = await readDictionary(value, { stored: true }).catch((error: unknown) => {
      if (isStoreError(error)) refuseNewer();
      throw error;
    });
    const entries = new Map(dictionary.entries);
    for (const [key, entry] of Object.entries(dictionary.reserved)) {
      entries.set(
        key,
        isEntry(entry) ? entry : refuse('the value under a name that starts with $ is not an entry'),
      );
    }
    // The error does not show the key, because someone may have pasted a secret there by mistake.
    return foreignKey(place, entries) === undefined ? entries : refuse('it holds an entry for another host');
  } catch (error) {
    if (isStoreError(error)) throw error;
    const { message, line, reason, fixes = [] } = problemOf(error);
    return refuse(line === undefined ? message : `line ${line}, ${message}`, reason, [...fixes, MEND]);
  }
}

function strictJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

const MAX_NAME_LENGTH = 512;

/** The name of a host's secret. It is percent-encoded with `=` in place of `%`, which AWS does not allow in names. */
export function nameOf(prefix: string, host: string): string {
  let name = prefix + percentEncode(host, /[^a-z0-9._+-]/gu).replaceAll('%', '=');
  // AWS can mistake a hyphen and six characters at the end for the random suffix of another secret's ARN.
  while (/-.{6}$/.test(name)) name += '=';
  return name;
}

/** The host whose secret has this name, if there is one. */
export function hostNamed(prefix: string, name: string): string | undefined {
  const host = percentDecode(name.slice(prefix.length).replace(/=+$/, '').replaceAll('=', '%'));
  return !/[A-Z/]/.test(host) && nameOf(prefix, host) === name ? host : undefined;
}

/** Like `nameOf`, but throws if the name is too long for AWS. */
export function validNameOf(prefix: string, host: string): string {
  const name = nameOf(prefix, host);
  if (name.length <= MAX_NAME_LENGTH) return name;
  throw new StoreError('invalid', "the host's name is too long for AWS Secrets Manager", {
    reason: 'host-too-long',
    fixes: ['check the URL'],
  });
}
