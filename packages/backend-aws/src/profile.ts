import { StoreError } from '@git-credential-multi/core';
import { fileFailure } from '@git-credential-multi/core/kit';
import { getHomeDir, loadSharedConfigFiles } from '@smithy/core/config';
import { accessSync, constants, existsSync } from 'node:fs';
import { join } from 'node:path';

type Section = Readonly<Record<string, string | undefined>>;

/** The config file and the credentials file. */
export function profileFiles(): string[] {
  const { AWS_CONFIG_FILE, AWS_SHARED_CREDENTIALS_FILE } = process.env;
  return [AWS_CONFIG_FILE || '~/.aws/config', AWS_SHARED_CREDENTIALS_FILE || '~/.aws/credentials'].map(
    (file) => (file.startsWith('~/') ? join(getHomeDir(), file.slice(2)) : file),
  );
}

/** Throws if a file under ~/.aws exists but is unreadable. The SDK would treat such a file as empty. */
export function requireReadableFiles(): void {
  for (const file of profileFiles().filter((one) => existsSync(one))) {
    try {
      accessSync(file, constants.R_OK);
    } catch (error) {
      throw fileFailure(`read ${file}`, error);
    }
  }
}

/** What the files under ~/.aws say about one profile. */
export interface Profile {
  readonly name: string;
  readonly values: Section;
  /** The profile has keys in the credentials file. Those take precedence over a credential_process. */
  readonly hasSavedKeys: boolean;
  /** The profile, or a `source_profile` of its role, has a credential_process. */
  readonly runsProcess: boolean;
  /** The address of Secrets Manager, where the environment or the profile names one. */
  readonly endpoint?: string;
}

export async function loadProfile(name = 'default'): Promise<Profile> {
  // This also renews the SDK's own copy of the files, which it would keep for the life of the process.
  const { configFile, credentialsFile } = await loadSharedConfigFiles({ ignoreCache: true });
  if (name !== 'default' && !Object.hasOwn(configFile, name) && !Object.hasOwn(credentialsFile, name)) {
    requireReadableFiles();
    throw new StoreError('invalid', `there is no AWS profile "${name}"`, {
      reason: 'no-profile',
      fixes: [{ say: 'see', run: ['aws', 'configure', 'list-profiles'] }],
    });
  }
  const valuesOf = (one: string): Section => ({ ...configFile[one], ...credentialsFile[one] });
  const values = valuesOf(name);
  const sources = new Set([name]);
  for (const source of sources) sources.add(valuesOf(source).source_profile ?? name);
  return {
    name,
    values,
    hasSavedKeys: credentialsFile[name]?.aws_access_key_id !== undefined,
    runsProcess: [...sources].some((source) => valuesOf(source).credential_process),
    endpoint: endpointOf(values, configFile[`services.${values.services}`]),
  };
}

/**
 * The endpoint from the environment or the profile. The SDK cannot be left to find it, because it reads the profile in
 * AWS_PROFILE even if --profile names another.
 */
function endpointOf(values: Section, services?: Section): string | undefined {
  const { env } = process;
  const ignore = env.AWS_IGNORE_CONFIGURED_ENDPOINT_URLS || values.ignore_configured_endpoint_urls;
  if (ignore?.toLowerCase() === 'true') return undefined;
  return (
    env.AWS_ENDPOINT_URL_SECRETS_MANAGER ||
    env.AWS_ENDPOINT_URL ||
    services?.['secrets_manager.endpoint_url'] ||
    values.endpoint_url
  );
}
