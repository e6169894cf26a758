import { StoreError, type StoreErrorCode } from '@git-credential-multi/core';
import type { Settings } from './settings';

/** What the SDK throws. Many of its errors have no class and are known only by name. */
export type SdkError = Error & { code?: string; $metadata?: { httpStatusCode?: number } };

export const DENIED = 'AccessDeniedException';
export const EXISTS = 'ResourceExistsException';
export const NOT_FOUND = 'ResourceNotFoundException';

const REJECTED_KEYS = /^(UnrecognizedClient|InvalidClientTokenId|InvalidSignature|SignatureDoesNotMatch)/;

/** A call's failure in words for people. It keeps what the code needs to tell one refusal from another. */
export class CallFailure extends StoreError {
  /** The error's name at AWS. */
  readonly reason: string;
  /** The secret is scheduled for deletion. AWS gives that no name of its own. */
  readonly deleted: boolean;
  /** The role may make the call, but may not use the secret's KMS key. */
  readonly kms: boolean;

  constructor(action: string, subject: string, error: SdkError, settings: Settings) {
    const kms = isAboutKms(error);
    const [code, words] = signInProblem(error, settings) ?? callProblem(action, error, kms);
    super(code, `cannot use ${subject} in AWS Secrets Manager: ${words}`);
    this.reason = error.name;
    this.deleted = error.name === 'InvalidRequestException' && /delet/i.test(error.message);
    this.kms = kms;
  }
}

export function failedWith(error: unknown, ...reasons: string[]): error is CallFailure {
  return error instanceof CallFailure && reasons.includes(error.reason);
}

function isAboutKms({ name, message }: SdkError): boolean {
  return /^(De|En)cryptionFailure/.test(name) || (name === DENIED && /\bKMS\b|\bkms:/.test(message));
}

// No message of the SDK is ever quoted: one can hold a session token, or what a credential_process printed.

function signInProblem(
  { name, message }: SdkError,
  { profile }: Settings,
): [StoreErrorCode, string] | undefined {
  const flag = profile === undefined ? '' : ` --profile ${/^[\w.@+-]+$/.test(profile) ? profile : 'NAME'}`;
  const test = `try "aws sts get-caller-identity${flag}"`;
  if (message === 'Region is missing')
    return ['invalid', 'no region is set; give --region, or set AWS_REGION'];
  if (/^(Credentials|Token)ProviderError$/.test(name)) {
    if (/\bSSO\b|UnauthorizedException/i.test(message)) {
      return ['locked', `the SSO session has expired or is missing; run "aws sso login${flag}"`];
    }
    if (/multi-factor/.test(message)) {
      return ['locked', 'the profile needs an MFA code; sign in first, and put the keys in the environment'];
    }
    return ['locked', `no AWS credentials could be loaded; sign in or give --profile, and ${test}`];
  }
  if (/^ExpiredToken/.test(name))
    return ['locked', `the AWS session has expired; sign in again, and ${test}`];
  if (REJECTED_KEYS.test(name)) {
    return ['locked', `AWS turned down the access key (${name}); check it and the clock, and ${test}`];
  }
  // STS leaves "Exception" off the name.
  if (name === 'AccessDenied') return ['denied', `the role may not be assumed; ${test}`];
  return undefined;
}

function callProblem(action: string, error: SdkError, kms: boolean): [StoreErrorCode, string] {
  if (kms)
    return ['denied', 'its KMS key cannot be used; enable it, and allow kms:Decrypt and kms:GenerateDataKey'];
  if (error.name === DENIED) return ['denied', `access is denied; the role needs secretsmanager:${action}`];
  if (/^Invalid/.test(error.name) && /\breplica\b/.test(error.message)) {
    return ['read-only', 'it is a replica; write to it in its primary region'];
  }
  if (error.name === 'LimitExceededException') {
    return ['unreachable', 'a quota is used up, such as 100 versions of a secret in a day; try again later'];
  }
  const status = error.$metadata?.httpStatusCode;
  const errno = error.code;
  if (errno && !status)
    return ['unreachable', `no connection (${errno}); check the network, region and endpoint`];
  const detail = [/^\w{1,64}$/.test(error.name) && error.name, status && `HTTP ${status}`].filter(Boolean);
  return [
    'unreachable',
    `${action} failed (${detail.join(', ')}); check the region, endpoint and AWS profile`,
  ];
}
