import { type Address, formatKey, segmentsOf } from '@git-credential-multi/core/internal';
import { sampleUrl } from '../entries/address';
import { credentialKey } from './config';
import { probeGit } from './probe';

/** Whether git tells its helpers the path of this address. */
export function sendsPath(address: Address): boolean {
  return probeGit(sampleUrl(address)).request.path !== undefined;
}

/**
 * The settings that turn on useHttpPath for a rule's host. A login without a path does not answer a request that
 * has one, so where the host has such logins, the settings cover only the rule's path.
 */
export function httpPathKeys({ protocol = 'https', host, port, path }: Address, onlyPath: boolean): string[] {
  const segments = segmentsOf(path).join('/');
  const paths = onlyPath ? [segments, `${segments}.git`] : [undefined];
  return paths.map((one) => credentialKey('useHttpPath', formatKey({ protocol, host, port, path: one })));
}
