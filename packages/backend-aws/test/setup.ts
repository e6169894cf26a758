import type { Entry, Store } from '@git-credential-multi/core';
import { Sandbox, SecretsManager } from '@git-credential-multi/testing';
import { createHash } from 'node:crypto';
import { createServer } from 'node:http';
import type { AddressInfo, Server } from 'node:net';
import { expect, onTestFinished, vi } from 'vitest';
import backend from '../src/backend';

export const NAME = 'git-credential-multi/h.test';
export const WILDCARD_NAME = 'git-credential-multi/=2A.test';
export const ANN = { username: 'ann', password: 'ann-secret' };
export const NO_KEYS = { AWS_ACCESS_KEY_ID: undefined, AWS_SECRET_ACCESS_KEY: undefined };

/** A server, and a sandbox whose commands know no other. Stores from `open` get the same environment. */
export async function setUp() {
  const server = await SecretsManager.start();
  onTestFinished(() => server.close());
  const box = new Sandbox();
  Object.assign(box.env, server.env());
  for (const name of Object.keys(process.env)) if (/^AWS_|_PROXY$/i.test(name)) vi.stubEnv(name, undefined);
  for (const [name, value] of Object.entries({ ...server.env(), HOME: box.home })) vi.stubEnv(name, value);

  const context = {
    configDir: box.home,
    warn: vi.fn(),
    waiting: vi.fn(),
    trace: vi.fn(),
    askPassphrase: vi.fn(),
  };
  return {
    server,
    box,
    context,
    account: server.account(),
    open: (options = {}) => backend.open({ timeout: '120', ...options }, context),
    /** Runs the installed helper. */
    helper: (words: string, fields = {}, env = {}) =>
      box.helper(['--backend', 'aws', '--no-agent', ...words.split(' ')], fields, { env }),
  };
}

export function put(store: Store, key: string, entry: Entry = ANN, host = 'h.test') {
  return store.update([host], (current) => new Map([...current, [key, entry]]));
}

export async function keysOf(store: Store, host = 'h.test') {
  return [...(await store.read(host)).keys()].sort();
}

export function expectFailure({ code, stdout, stderr }, words) {
  expect({ code, stdout }).toEqual({ code: 1, stdout: '' });
  expect(stderr).toMatch(/^[^\n]+\n$/);
  expect(stderr).toContain(words);
}

export function stubEnv(env: NodeJS.ProcessEnv) {
  for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
}

/** Lines of a profile. The role's name becomes the access key. */
export const keys = (key: string) => `aws_access_key_id=${key}\naws_secret_access_key=dummy\n`;
export const role = (key: string) => `role_arn=arn:aws:iam::111122223333:role/${key}\n`;
export const sso = (session: string) =>
  `sso_session=${session}\nsso_account_id=111122223333\nsso_role_name=git\n`;

/** Leaves the token that `aws sso login` would, and gives the session's section for ~/.aws/config. */
export function ssoSession(box: Sandbox, name: string, expiresAt = '2100-01-01T00:00:00Z') {
  const file = `.aws/sso/cache/${createHash('sha1').update(name).digest('hex')}.json`;
  box.write(file, JSON.stringify({ accessToken: 'dummy', expiresAt }));
  return `[sso-session ${name}]\nsso_region=us-east-1\nsso_start_url=https://sso.test\n`;
}

/** Gives the port. The server closes when the test ends. */
export async function listen(server: Server): Promise<number> {
  await new Promise<void>((done) => server.listen(0, '127.0.0.1', done));
  onTestFinished(() => void server.close());
  return (server.address() as AddressInfo).port;
}

/** The variables for a container's role, AKIACONTAINER, and for an instance's, AKIAINSTANCE. */
export async function machineRoles() {
  const server = createServer(({ url = '' }, response) => {
    const AccessKeyId = url === '/container' ? 'AKIACONTAINER' : 'AKIAINSTANCE';
    const reply = {
      AccessKeyId,
      SecretAccessKey: 'dummy',
      Token: 'dummy',
      Expiration: '2100-01-01T00:00:00Z',
    };
    response.end(/(container|role)$/.test(url) ? JSON.stringify(reply) : 'role');
  });
  const url = `http://127.0.0.1:${await listen(server)}`;
  return {
    container: { AWS_CONTAINER_CREDENTIALS_FULL_URI: `${url}/container` },
    instance: { AWS_EC2_METADATA_SERVICE_ENDPOINT: `${url}/`, AWS_EC2_METADATA_DISABLED: 'false' },
  };
}
