import { StoreError } from '@git-credential-multi/core';
import { createHash } from 'node:crypto';

export type Options = Partial<
  Record<'region' | 'profile' | 'prefix' | 'kms-key' | 'endpoint' | 'timeout', string>
>;

/** The options, checked. What is undefined here is left to the SDK. */
export interface Settings {
  readonly region?: string;
  readonly profile?: string;
  /** Keys or a web identity in the environment outrank the profile, unless `--profile` named it. */
  readonly environmentFirst: boolean;
  /** The prefix always ends with `/`, so that the stores `team` and `team2` never share a secret's name. */
  readonly prefix: string;
  readonly kmsKey?: string;
  readonly endpoint?: string;
  readonly timeoutSeconds: number;
}

export const DEFAULT_PREFIX = 'git-credential-multi/';
export const DEFAULT_TIMEOUT = 10;
const MAX_TIMEOUT = 3600;

/** The variables that can lead to another account or service, besides the region and the profile. */
const ACCOUNT_VARIABLES = [
  'AWS_ACCESS_KEY_ID',
  'AWS_ROLE_ARN',
  'AWS_CONFIG_FILE',
  'AWS_SHARED_CREDENTIALS_FILE',
  'AWS_CONTAINER_CREDENTIALS_RELATIVE_URI',
  'AWS_CONTAINER_CREDENTIALS_FULL_URI',
  'AWS_ENDPOINT_URL',
  'AWS_ENDPOINT_URL_SECRETS_MANAGER',
];

function refuse(message: string, fix: string): never {
  throw new StoreError('invalid', message, { reason: 'bad-option', fixes: [fix] });
}

export function settingsOf(options: Options): Settings {
  const { env } = process;
  const { prefix = DEFAULT_PREFIX, endpoint, timeout = DEFAULT_TIMEOUT } = options;
  // The AWS CLI honours AWS_DEFAULT_REGION and AWS_DEFAULT_PROFILE. The SDK does not.
  const region = options.region || env.AWS_REGION || env.AWS_DEFAULT_REGION || undefined;
  const timeoutSeconds = Number(timeout);
  if (region !== undefined && !/^[a-z0-9]+(-[a-z0-9]+)*$/.test(region)) {
    refuse('the AWS region is not valid', 'give --region a name such as us-east-1');
  }
  if (!/^[\w/+=.@-]{1,200}$/.test(prefix)) {
    refuse('--prefix is not valid', 'use at most 200 letters, digits and characters of /_+=.@-');
  }
  if (endpoint !== undefined && !(/^https?:\/\/[^@?#\s]+$/.test(endpoint) && URL.canParse(endpoint))) {
    refuse('--endpoint is not valid', 'give a URL such as https://host, without a user or a query');
  }
  if (!(timeoutSeconds > 0 && timeoutSeconds <= MAX_TIMEOUT)) {
    refuse('--timeout is not valid', `give a number of seconds above 0 and up to ${MAX_TIMEOUT}`);
  }
  return {
    region,
    profile: options.profile || env.AWS_PROFILE || env.AWS_DEFAULT_PROFILE || undefined,
    environmentFirst: !options.profile,
    prefix: prefix.endsWith('/') ? prefix : `${prefix}/`,
    kmsKey: options['kms-key'],
    endpoint,
    timeoutSeconds,
  };
}

/**
 * The store's id, such as `aws:git-credential-multi/?region=us-east-1&profile=work`. Ids are printed, so the variables
 * that choose the account appear only as a hash.
 */
export function idOf({ prefix, region, profile, environmentFirst, endpoint }: Settings): string {
  const values = ACCOUNT_VARIABLES.map((name) => process.env[name] ?? '');
  // The same profile and variables can lead to two accounts, depending on which of them takes precedence.
  const { AWS_ACCESS_KEY_ID, AWS_WEB_IDENTITY_TOKEN_FILE } = process.env;
  if (environmentFirst && (AWS_WEB_IDENTITY_TOKEN_FILE || (profile && AWS_ACCESS_KEY_ID)))
    values.push('environment first');
  const env =
    values.some(Boolean) && createHash('sha256').update(values.join('\0')).digest('hex').slice(0, 16);
  const query = Object.entries({ region, profile: profile && encodeURIComponent(profile), endpoint, env })
    .filter(([, value]) => value)
    .map(([name, value]) => `${name}=${value}`)
    .join('&');
  return `aws:${prefix}${query && `?${query}`}`;
}
