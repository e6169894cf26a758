import {
  BatchGetSecretValueCommand,
  GetSecretValueCommand,
  ListSecretsCommand,
  type SecretValueEntry,
} from '@aws-sdk/client-secrets-manager';
import { type Entries, StoreError } from '@git-credential-multi/core';
import type { Client } from './client';
import type { Deadline } from './deadline';
import { CallFailure, DENIED, failedWith, NOT_FOUND } from './errors';
import { parseSecret, type Place } from './format';

export const CURRENT = 'AWSCURRENT';
export const MAX_BATCH = 20;

/** The result of reading a secret. One that has no value is `missing` too, because AWS reports both alike. */
export type Secret = 'missing' | 'deleted' | { readonly version: string; readonly value: Buffer };

export async function entriesOf(place: Place, secret: Secret): Promise<Entries> {
  return typeof secret === 'string' ? new Map() : parseSecret(place, secret.value);
}

function notTheService(): StoreError {
  return new StoreError('unreachable', 'the reply is not from AWS Secrets Manager', {
    reason: 'bad-reply',
    fixes: ['check the endpoint'],
  });
}

function found({ VersionId, SecretString, SecretBinary }: SecretValueEntry): Secret {
  const value = SecretString ?? SecretBinary;
  if (VersionId === undefined || value === undefined) throw notTheService();
  return { version: VersionId, value: Buffer.from(value) };
}

/** Only these two failures mean that there are no entries. */
function absent(error: unknown): Secret {
  if (failedWith(error, NOT_FOUND)) return 'missing';
  if (error instanceof CallFailure && error.deleted) return 'deleted';
  throw error;
}

/** Gets the current version of a secret, or the given one. */
export function getSecret(
  client: Client,
  deadline: Deadline,
  name: string,
  version?: string,
): Promise<Secret> {
  const which = version === undefined ? { VersionStage: CURRENT } : { VersionId: version };
  return client
    .call(deadline, 'GetSecretValue', name, new GetSecretValueCommand({ SecretId: name, ...which }))
    .then(found, absent);
}

/**
 * Gets up to `MAX_BATCH` secrets in one call, and returns a function that gives the result for each name.
 *
 * The batch call needs its own permission and has a hundredth of GetSecretValue's rate limit. So it is not retried:
 * each secret for which it gave no clear answer is read with GetSecretValue at once.
 */
export async function getSecrets(
  client: Client,
  names: readonly string[],
): Promise<(name: string) => Promise<Secret>> {
  const deadline = client.deadline();
  const command = new BatchGetSecretValueCommand({ SecretIdList: [...new Set(names)] });
  const reply = await client
    .call(deadline, 'BatchGetSecretValue', names[0] ?? '', command, { once: true })
    .catch((error: unknown) => {
      // If the sign-in failed, single reads would only fail again after another wait or another MFA code.
      if (!(error instanceof CallFailure) || error.code === 'locked') throw error;
      return undefined;
    });
  return async (name) => {
    const value = reply?.SecretValues?.find(({ Name }) => Name === name);
    // Check the label: the batch call cannot ask for one, and the moto emulator returns an old version.
    if (value?.VersionStages?.includes(CURRENT)) return found(value);
    const { ErrorCode, Message } = reply?.Errors?.find(({ SecretId }) => SecretId === name) ?? {};
    if (ErrorCode !== NOT_FOUND && ErrorCode !== DENIED) return getSecret(client, deadline, name);
    const error = { name: ErrorCode, message: Message ?? '' };
    return absent(new CallFailure('GetSecretValue', name, error, client.settings));
  };
}

/** The names under the prefix. Each page has its own deadline. A secret under five minutes old may be left out. */
export async function listNames(client: Client): Promise<string[]> {
  const { prefix } = client.settings;
  const names: string[] = [];
  let NextToken: string | undefined;
  do {
    const Filters = [{ Key: 'name' as const, Values: [prefix] }];
    const command = new ListSecretsCommand({ Filters, MaxResults: 100, NextToken });
    const page = await client.call(client.deadline(), 'ListSecrets', prefix, command);
    if (!page.SecretList || (NextToken && page.NextToken === NextToken)) throw notTheService();
    names.push(...page.SecretList.flatMap(({ Name }) => Name ?? []));
    NextToken = page.NextToken;
  } while (NextToken);
  // A name with another slash belongs to a different store, whose prefix is longer.
  return names.filter((name) => name.startsWith(prefix) && !name.includes('/', prefix.length));
}
