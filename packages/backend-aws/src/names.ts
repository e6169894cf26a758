import { StoreError } from '@git-credential-multi/core';
import { percentDecode, percentEncode } from '@git-credential-multi/core/internal';

const MAX_NAME_LENGTH = 512;

/** The name of a host's secret. A name cannot hold `%`, so `=` does its job. */
export function nameOf(prefix: string, host: string): string {
  let name = prefix + percentEncode(host, /[^a-z0-9._+-]/gu).replaceAll('%', '=');
  // AWS can take such an ending for the random part of another secret's ARN.
  while (/-.{6}$/.test(name)) name += '=';
  return name;
}

/** The host whose secret has this name, if there is one. */
export function hostNamed(prefix: string, name: string): string | undefined {
  const host = percentDecode(name.slice(prefix.length).replace(/=+$/, '').replaceAll('=', '%'));
  return !/[A-Z/]/.test(host) && nameOf(prefix, host) === name ? host : undefined;
}

/** As `nameOf`, for a name that goes to AWS. */
export function validNameOf(prefix: string, host: string): string {
  const name = nameOf(prefix, host);
  if (name.length <= MAX_NAME_LENGTH) return name;
  throw new StoreError('invalid', "the host's name is too long for AWS Secrets Manager; check the URL");
}
