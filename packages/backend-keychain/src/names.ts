// The names of a store's items. Windows joins them as `service/account` and ignores case, so an account holds
// no `/`, and no two accounts differ only in case.
import { percentEncode } from '@git-credential-multi/core/kit';
import { createHash } from 'node:crypto';
import type { System } from './keychain';

const UNSAFE_IN_NAME = /[^a-z0-9._-]/gu;
/** Windows takes 513 characters for an account. */
const MAX_HOST_LENGTH = 300;
const INDEX_COUNT = 64;

export type Slot = 'a' | 'b';

export function sha256(text: string): string {
  return createHash('sha256').update(text).digest('hex');
}

export function serviceName(system: System, service: string): string {
  return system === 'Windows Credential Manager' ? percentEncode(service, UNSAFE_IN_NAME) : service;
}

export function hostAccount(host: string): string {
  const name = percentEncode(host, UNSAFE_IN_NAME);
  return name.length > MAX_HOST_LENGTH ? `long-host:${sha256(name)}` : `host:${name}`;
}

export const INDEX_ACCOUNTS = Array.from({ length: INDEX_COUNT }, (_, number) => `index:${number}`);

/** The index that lists a host. There are many, so that a new host rewrites a short list. */
export function indexAccount(host: string): string {
  return `index:${parseInt(sha256(host).slice(0, 2), 16) % INDEX_COUNT}`;
}

export function partAccount(account: string, slot: Slot, number: number): string {
  return `${account}#${slot}${number}`;
}
