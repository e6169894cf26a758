import { type Finding, StoreError } from '@git-credential-multi/core';
import { passFix } from './advice';

/** OpenPGP, done by the gpg program or with an exported key. A failure is a `StoreError`. */
export interface Cipher {
  /** `label` names the file in a message. */
  decrypt(ciphertext: Buffer, label: string): Promise<Buffer>;
  /** Encrypts to every one of `recipients`, or fails. */
  encrypt(plaintext: Buffer, recipients: readonly string[]): Promise<Buffer>;
  /** Whether this user has a key for it. It never asks for a passphrase. */
  hasKeyFor(ciphertext: Buffer): Promise<boolean>;
  /** The fingerprints, of the subkey and of its primary key, behind each valid detached signature. */
  signers(data: Buffer, signatureFile: string): Promise<string[]>;
  /** Whom to encrypt to where nothing names a recipient. */
  defaultRecipients(): Promise<string[]>;
  check(): Promise<Finding[]>;
}

export function damagedFile(label: string): StoreError {
  return new StoreError('corrupt', `${label} is damaged or not encrypted`, {
    reason: 'damaged',
    fixes: ['restore it', passFix('run', 'rm', label)],
  });
}

/** A variable that pass lets the shell split into words. */
export function wordsOf(variable: string): string[] {
  return process.env[variable]?.match(/\S+/g) ?? [];
}
