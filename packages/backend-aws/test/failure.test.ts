import { describe, expect, test, vi } from 'vitest';
import { keysOf, NAME, put, setUp } from './setup';

const LEAK = 'session-token-in-the-message';

test.each([
  [{ error: 'AccessDeniedException' }, 'denied', 'the role needs secretsmanager:'],
  [{ error: 'AccessDeniedException', message: 'Access to KMS is not allowed' }, 'denied', 'kms:Decrypt'],
  [{ error: 'DecryptionFailure' }, 'denied', 'KMS key'],
  [{ error: 'ExpiredTokenException' }, 'locked', 'session has expired'],
  [{ error: 'UnrecognizedClientException' }, 'locked', 'turned down the access key'],
  [{ error: 'InvalidSignatureException' }, 'locked', "this machine's clock"],
  [{ error: 'InvalidRequestException' }, 'unreachable', 'InvalidRequestException, HTTP 400'],
  [
    { error: 'InvalidRequestException', message: 'The KMS key is pending deletion.' },
    'unreachable',
    'HTTP 400',
  ],
  [{ error: 'InvalidRequestException', message: 'Not for a/deleted.test now.' }, 'unreachable', 'HTTP 400'],
  [{ error: 'InternalServiceError', status: 500 }, 'unreachable', 'InternalServiceError, HTTP 500'],
  [{ error: 'ThrottlingException' }, 'unreachable', 'AWS throttles'],
  [{ loseReply: true }, 'unreachable', 'no connection (ECONNRESET)'],
  [{ body: `<html>${LEAK}</html>`, status: 404 }, 'unreachable', 'HTTP 404'],
  [{ body: '{}' }, 'unreachable', 'not from AWS Secrets Manager'],
  [{ hang: true }, 'unreachable', 'after 2 s: there was no answer'],
])('%j is never an empty store', async (fault, code, words) => {
  const { server, open } = await setUp();
  server.faults.push({ message: LEAK, ...fault });
  const endless = fault.hang || fault.error === 'ThrottlingException';
  const store = open(endless ? { timeout: '2' } : {});
  const [many, findings, ...failures] = await Promise.all([
    store.readMany(['h.test', '*.test']),
    store.check(),
    ...[store.read('h.test'), store.hosts(), put(store, 'h.test')].map((work) =>
      work.catch((error) => error),
    ),
  ]);
  for (const error of [...failures, ...many.map(({ reason }) => reason)]) {
    expect(error).toMatchObject({ name: 'StoreError', code, message: expect.stringContaining(words) });
    expect(error.message).not.toContain(LEAK);
  }
  expect(findings.map(({ level }) => level)).toEqual([
    fault.error === 'AccessDeniedException' ? 'warning' : 'error',
  ]);
});

test.each([
  { error: 'ThrottlingException', times: 4 },
  { error: 'InternalServiceError', status: 500, times: 2 },
  { loseReply: true, times: 2 },
])('a read outlasts %j', async (fault) => {
  const { server, open } = await setUp();
  await put(open(), 'h.test');
  server.faults.push(fault);
  expect(await keysOf(open())).toEqual(['h.test']);
});

test('a batch that gives an old version is not believed', async () => {
  const { server, open } = await setUp();
  const old = {
    Name: NAME,
    VersionId: 'old',
    VersionStages: ['AWSPREVIOUS'],
    SecretString: '{"h.test": {}}',
  };
  server.faults.push({ action: 'BatchGetSecretValue', body: JSON.stringify({ SecretValues: [old] }) });
  expect(await open().readMany(['h.test'])).toEqual([{ status: 'fulfilled', value: new Map() }]);
});

test('a throttled batch is read singly at once', async () => {
  const { server, open } = await setUp();
  server.faults.push({ action: 'BatchGetSecretValue', error: 'ThrottlingException' });
  expect((await open().readMany(['h.test', '*.test'])).map(({ value }) => value.size)).toEqual([0, 0]);
  expect(server.takeCalls()).toEqual(['BatchGetSecretValue', 'GetSecretValue', 'GetSecretValue']);
});

test.each([
  ['PutSecretValue', { error: 'AccessDeniedException' }, 'read-only'],
  [
    'PutSecretValue',
    { error: 'InvalidParameterException', message: 'Not on a replica secret.' },
    'read-only',
  ],
  ['PutSecretValue', { error: 'AccessDeniedException', message: 'Access to KMS is not allowed' }, 'denied'],
  ['UpdateSecretVersionStage', { error: 'AccessDeniedException' }, 'denied'],
])('%s with %j is %s', async (action, fault, code) => {
  const { server, open } = await setUp();
  await put(open(), 'ann@h.test');
  server.faults.push({ action, ...fault });
  await expect(put(open(), 'bob@h.test')).rejects.toMatchObject({
    code,
    message: expect.stringContaining(NAME),
  });
  expect(await keysOf(open())).toEqual(['ann@h.test']);
});

test('a store that lives long follows an edit of ~/.aws', async () => {
  const { box, open } = await setUp();
  await put(open(), 'h.test');
  const signIn = (key) =>
    box.write('.aws/credentials', `[work]\naws_access_key_id=${key}\naws_secret_access_key=dummy\n`);
  const store = open({ profile: 'work' });
  await expect(store.read('h.test')).rejects.toThrow('there is no AWS profile "work"');
  signIn('AKIATEST');
  expect(await keysOf(store)).toEqual(['h.test']);
  signIn('AKIAANOTHER');
  expect(await keysOf(store)).toEqual([]);
});

describe('options', () => {
  test.each([
    ['region', 'us-east-1.h.test/'],
    ['prefix', 'a b'],
    ['endpoint', '127.0.0.1'],
    ['endpoint', 'http://ann:hunter2@127.0.0.1'],
    ['timeout', '0'],
    ['timeout', '10s'],
  ])('--%s %s is refused', async (name, value) => {
    const { open } = await setUp();
    expect(() => open({ [name]: value })).toThrow(`--${name}`);
  });

  test('the id tells stores apart, and shows no key', async () => {
    const { server, open } = await setUp();
    const options = [
      {},
      { profile: 'a' },
      { region: 'eu-west-1' },
      { prefix: 'a' },
      { endpoint: server.url },
    ];
    const ids = options.map((one) => open(one).id);
    expect(open({ timeout: '5', 'kms-key': 'k', prefix: 'git-credential-multi' }).id).toBe(ids[0]);
    const env = {
      AWS_ACCESS_KEY_ID: 'AKIAB',
      AWS_PROFILE: 'b',
      AWS_REGION: 'b',
      AWS_ENDPOINT_URL: `${server.url}/b`,
    };
    for (const [name, value] of Object.entries(env)) {
      vi.stubEnv(name, value);
      ids.push(open().id);
    }
    expect(new Set(ids).size).toBe(9);
    expect(ids.join()).not.toMatch(/AKIA|dummy/);
    expect(server.calls).toEqual([]);
  });
});
