import { type Fix, StoreError, type StoreErrorCode } from '@git-credential-multi/core';
import { isThrottlingError } from '@smithy/core/retry';
import type { Settings } from './settings';

/** An error from the SDK. Many can be told apart only by `name`. `Network` sets `proxied` if no reply came. */
export type SdkError = Error & {
  code?: string;
  proxied?: boolean;
  $metadata?: { httpStatusCode?: number; clockSkewCorrected?: boolean };
};

export const DENIED = 'AccessDeniedException';
export const EXISTS = 'ResourceExistsException';
export const NOT_FOUND = 'ResourceNotFoundException';

const REJECTED_KEYS = /^(UnrecognizedClient|InvalidClientTokenId|InvalidSignature|SignatureDoesNotMatch)/;

/** A failed call to Secrets Manager, with a readable message and the fields that tell failures apart. */
export class CallFailure extends StoreError {
  /** The error's name at AWS. */
  readonly awsName: string;
  /** The secret is scheduled for deletion. AWS has no separate error name for that, so its message is matched. */
  readonly deleted: boolean;
  /** The role may make the call, but may not use the secret's KMS key. */
  readonly kms: boolean;

  constructor(action: string, subject: string, error: SdkError, settings: Settings) {
    const kms = isAboutKms(error);
    const [code, reason, words, ...fixes] = keysProblem(error, settings) ?? callProblem(action, error, kms);
    super(code, `cannot use ${subject} in AWS Secrets Manager: ${words}`, { reason, fixes });
    this.awsName = error.name;
    this.deleted =
      error.name === 'InvalidRequestException' &&
      /\sdelet(ed|ion)\b/.test(error.message) &&
      !/\bKMS\b/.test(error.message);
    this.kms = kms;
  }
}

/**
 * A failed sign-in to AWS. It is not a `CallFailure`, so that an error from STS or SSO is never mistaken for a missing
 * secret or a read-only role.
 */
export class SignInFailure extends StoreError {
  /** AWS throttled the sign-in, so it may be retried. Never set after an MFA code was sent, since a code works once. */
  readonly throttled: boolean;

  constructor(error: SdkError, settings: Settings, tookCode: boolean) {
    const [code, reason, words, ...fixes] = signInProblem(error, settings);
    super(code, `cannot sign in to AWS: ${words}`, { reason, fixes });
    this.throttled = !tookCode && isThrottlingError(error as Parameters<typeof isThrottlingError>[0]);
  }
}

export function failedWith(error: unknown, ...names: string[]): error is CallFailure {
  return error instanceof CallFailure && names.includes(error.awsName);
}

function isAboutKms({ name, message }: SdkError): boolean {
  return /^(De|En)cryptionFailure/.test(name) || (name === DENIED && /\bKMS\b|\bkms:/.test(message));
}

// The messages below never quote the SDK's own, which can contain a session token or a credential_process's output.

type Problem = [code: StoreErrorCode, reason: string, message: string, ...fixes: Fix[]];

export function awsCommand(words: readonly string[], { profile, environmentFirst }: Settings): string[] {
  // With --profile, the AWS CLI would ignore keys in the environment, and sign in differently than we did.
  const named = profile !== undefined && !(environmentFirst && process.env.AWS_ACCESS_KEY_ID);
  return ['aws', ...words, ...(named ? ['--profile', /^[\w.@+-]+$/.test(profile) ? profile : 'NAME'] : [])];
}

function testSignIn(say: string, settings: Settings): Fix {
  return { say, run: awsCommand(['sts', 'get-caller-identity'], settings) };
}

function signInProblem(error: SdkError, settings: Settings): Problem {
  const { name, message } = error;
  if (error.proxied !== undefined) return connectionProblem(error);
  // STS leaves "Exception" off the name.
  if (name === 'AccessDenied') {
    return message.includes('MultiFactorAuthentication')
      ? ['locked', 'wrong-mfa-code', 'the MFA code was turned down', 'wait for the next code, and try again']
      : [
          'denied',
          'role-denied',
          'you are not allowed to assume the role',
          testSignIn("check the role's trust policy, and test with", settings),
        ];
  }
  if (error.$metadata) return keysProblem(error, settings) ?? callProblem('the call to STS', error, false);
  if (/\bSSO\b|UnauthorizedException/i.test(message)) {
    const run = awsCommand(['sso', 'login'], settings);
    return ['locked', 'session-expired', 'the SSO session has expired or is missing', { run }];
  }
  const fix = testSignIn('sign in to AWS or pass --profile, and test with', settings);
  return (
    keysProblem(error, settings) ?? ['locked', 'no-credentials', 'no AWS credentials could be loaded', fix]
  );
}

function keysProblem({ name, message }: SdkError, settings: Settings): Problem | undefined {
  if (message === 'Region is missing')
    return ['invalid', 'no-region', 'no region is set', 'give --region', 'set AWS_REGION'];
  if (/^ExpiredToken/.test(name)) {
    const fix = testSignIn('sign in again, and test with', settings);
    return ['locked', 'session-expired', 'the AWS session has expired', fix];
  }
  if (REJECTED_KEYS.test(name)) {
    const fix = testSignIn("check the key and this machine's clock, and test with", settings);
    return ['locked', 'bad-credentials', `AWS turned down the access key (${name})`, fix];
  }
  return undefined;
}

function connectionProblem({ code = 'it was closed', proxied }: SdkError): Problem {
  if (/CERT|UNABLE_TO_VERIFY/.test(code)) {
    const fix = "check AWS_CA_BUNDLE or the profile's ca_bundle";
    return ['unreachable', 'bad-certificate', `the certificate is not trusted (${code})`, fix];
  }
  const [how, fix] = proxied
    ? [' through the proxy', 'check HTTPS_PROXY and NO_PROXY']
    : ['', 'check the network, region and endpoint'];
  return ['unreachable', 'no-connection', `no connection${how} (${code})`, fix];
}

function callProblem(action: string, error: SdkError, kms: boolean): Problem {
  if (kms) {
    const fix = 'enable that key, and allow the role kms:Decrypt and kms:GenerateDataKey';
    return ['denied', 'kms-denied', 'its KMS key cannot be used', fix];
  }
  if (error.name === DENIED)
    return ['denied', 'iam-denied', 'access is denied', `the role needs secretsmanager:${action}`];
  if (/^Invalid/.test(error.name) && /\breplica\b/.test(error.message)) {
    return [
      'read-only',
      'replica',
      'the secret is a read-only replica',
      'to change it, pass its primary region with --region',
    ];
  }
  if (error.name === 'LimitExceededException') {
    const message = 'a quota is used up, such as 100 versions of a secret in a day';
    return ['unreachable', 'quota', message, 'try again later'];
  }
  const status = error.$metadata?.httpStatusCode;
  if (error.proxied || (error.code && !status)) return connectionProblem(error);
  const detail = [/^\w{1,64}$/.test(error.name) && error.name, status && `HTTP ${status}`].filter(Boolean);
  const fix = 'check the region, endpoint and AWS profile';
  return ['unreachable', 'call-failed', `${action} failed (${detail.join(', ')})`, fix];
}
