import type { Backend } from '@git-credential-multi/core';
import { DEFAULT_PREFIX, DEFAULT_TIMEOUT, idOf, type Options, settingsOf } from './settings';
import type { AwsStore } from './store';

const backend: Backend<Options> = {
  summary: 'AWS Secrets Manager, one secret per host',
  options: {
    region: { value: 'REGION', description: "the AWS region (default: AWS_REGION, or the profile's)" },
    profile: { value: 'NAME', description: 'the AWS profile (default: the standard credential chain)' },
    prefix: { value: 'PREFIX', description: `the start of each secret's name (default: ${DEFAULT_PREFIX})` },
    'kms-key': { value: 'KEY', description: 'the KMS key for new secrets (default: aws/secretsmanager)' },
    endpoint: { value: 'URL', description: "the service's address, such as a VPC endpoint" },
    timeout: {
      value: 'SECONDS',
      description: `how long a read or write may take (default: ${DEFAULT_TIMEOUT})`,
    },
  },
  environment: [
    'AWS_*',
    // The SDK finds ~/.aws through these.
    ...['HOME', 'USERPROFILE', 'HOMEDRIVE', 'HOMEPATH'],
    ...['HTTPS_PROXY', 'https_proxy', 'NO_PROXY', 'no_proxy'],
  ],
  pathVariables: [
    ...['AWS_CONFIG_FILE', 'AWS_SHARED_CREDENTIALS_FILE', 'AWS_CA_BUNDLE', 'AWS_LOGIN_CACHE_DIRECTORY'],
    ...['AWS_WEB_IDENTITY_TOKEN_FILE', 'AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE', 'HOME', 'USERPROFILE'],
  ],
  sessionVariables: ['AWS_EC2_METADATA_DISABLED'],
  // A profile's credential_process often runs the AWS CLI, so the helper must be able to find it.
  programs: ['aws'],

  open(options, context) {
    const settings = settingsOf(options);
    let loaded: Promise<AwsStore> | undefined;
    const load = (): Promise<AwsStore> =>
      (loaded ??= import('./store').then(({ AwsStore }) => new AwsStore(settings, context)));
    return {
      id: idOf(settings),
      traits: { remote: true, shared: true, slow: true, testWrites: false },
      hasDeadlines: true,
      read: async (host) => (await load()).read(host),
      readMany: async (hosts) => (await load()).readMany(hosts),
      update: async (hosts, change) => (await load()).update(hosts, change),
      hosts: async () => (await load()).hosts(),
      check: async () => (await load()).check(),
    };
  },
};

export default backend;
