import { StoreError } from '@git-credential-multi/core';
import { needs, Terminal } from '@git-credential-multi/testing';
import { chmodSync } from 'node:fs';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { ANN, expectFailure, keys, keysOf, machineRoles, NAME, NO_KEYS, put, role, setUp } from './setup';

const SERIAL = 'arn:aws:iam::111122223333:mfa/ann';

async function setUpRole(lines = '', source = keys('AKIASOURCE')) {
  const world = await setUp();
  world.box.write(
    '.aws/config',
    `[profile work]\n${role('AKIATEST')}source_profile=me\n${lines}[profile me]\n${source}`,
  );
  return { ...world, store: world.open({ profile: 'work' }) };
}

describe.each([10, -10])('with the clock %i minutes off', (minutes) => {
  test('only the first call is made again', async () => {
    const { server, open } = await setUp();
    server.clockAheadMs = minutes * 60_000;
    const store = open();
    expect(await store.readMany(['h.test'])).toMatchObject([{ status: 'fulfilled' }]);
    await put(store, 'h.test');
    expect(server.takeCalls()).toEqual([
      'BatchGetSecretValue',
      'BatchGetSecretValue',
      'GetSecretValue',
      'CreateSecret',
    ]);
  });

  test('a role is assumed with one MFA code', async () => {
    const { server, store, context } = await setUpRole(`mfa_serial=${SERIAL}\n`);
    server.clockAheadMs = minutes * 60_000;
    context.askPassphrase.mockResolvedValue(server.mfaCode);
    expect(await keysOf(store)).toEqual([]);
    expect(context.askPassphrase).toHaveBeenCalledOnce();
  });

  test('a wrong key is still reported', async () => {
    const { server, open } = await setUp();
    server.clockAheadMs = minutes * 60_000;
    server.faults.push({ error: 'UnrecognizedClientException' });
    await expect(open().read('h.test')).rejects.toThrow('turned down the access key');
    expect(server.calls).toHaveLength(2);
  });
});

test('keys that run out early are renewed', async () => {
  const { server, store } = await setUpRole();
  await put(store, 'h.test');
  server.takeCalls();
  server.faults.push({ error: 'ExpiredTokenException', times: 1 });
  expect(await keysOf(store)).toEqual(['h.test']);
  expect(server.takeCalls()).toEqual(['GetSecretValue', 'AssumeRole', 'GetSecretValue']);
});

test('a sign-in outlasts throttling', async () => {
  const { server, store } = await setUpRole();
  server.faults.push({ action: 'AssumeRole', error: 'Throttling', times: 3 });
  expect(await keysOf(store)).toEqual([]);
});

test.each([
  ['AccessDenied', 'denied'],
  ['InvalidClientTokenId', 'locked'],
  ['ResourceNotFoundException', 'unreachable'],
])('%s from STS is %s, and never an empty store', async (error, code) => {
  const { server, store } = await setUpRole();
  server.faults.push({ action: 'AssumeRole', error });
  expect(await store.readMany(['h.test'])).toMatchObject([{ reason: { code } }]);
  expect(server.takeCalls()).toEqual(['AssumeRole']);
});

needs('setpriv')("a credentials file that may not be read does not lead to the machine's role", async () => {
  const { server, box } = await setUp();
  const { container } = await machineRoles();
  chmodSync(box.write('.aws/credentials', `[default]\n${keys('AKIATEST')}`), 0);
  // Root reads anything, unless it gives up the right to.
  const prefix = process.getuid?.() === 0 ? 'setpriv --bounding-set=-dac_override,-dac_read_search' : '';
  const result = await box.run('sh', ['-c', `${prefix} git-credential-multi --backend aws --no-agent get`], {
    input: 'protocol=https\nhost=h.test\n',
    env: { ...NO_KEYS, ...container },
  });
  expectFailure(result, '.aws/credentials: permission denied');
  expect(server.calls).toEqual([]);
});

test('a line says that a credential_process is waited for', async () => {
  const printed = JSON.stringify({ Version: 1, AccessKeyId: 'AKIASOURCE', SecretAccessKey: 'dummy' });
  const { box, store, context } = await setUpRole('', 'credential_process=$HOME/sign-in\n');
  box.script('sign-in', `while [ -e "$0" ] && [ ! -e "$0.approved" ]; do sleep 0.1; done; echo '${printed}'`);
  context.waiting.mockImplementation(() => box.write('sign-in.approved', ''));
  expect(await keysOf(store)).toEqual([]);
  expect(context.waiting.mock.calls).toEqual([[expect.stringMatching(/^the credential_process .* "work"/)]]);
});

describe('an MFA code', () => {
  const setUpMfa = (source?: string) => setUpRole(`mfa_serial=${SERIAL}\n`, source);

  test('is asked for once, and neither typing it nor an outage costs the session', async () => {
    const { server, store, context } = await setUpMfa();
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'], shouldAdvanceTime: true });
    onTestFinished(() => void vi.useRealTimers());
    const anHour = () => vi.advanceTimersByTimeAsync(3_600_000);
    context.askPassphrase.mockImplementation(() => anHour().then(() => '123 456'));
    await Promise.all([put(store, 'h.test'), put(store, 'g.test', ANN, 'g.test')]);
    server.faults.push({ hang: true, times: 1, before: anHour });
    await expect(store.read('h.test')).rejects.toThrow('gave up');
    expect(await keysOf(store)).toEqual(['h.test']);
    expect(context.askPassphrase.mock.calls).toEqual([[expect.stringContaining(SERIAL)]]);
  });

  test.each([
    [
      'wrong',
      () => Promise.resolve('654321'),
      'the MFA code was turned down',
      'wrong-mfa-code',
      ['AssumeRole'],
    ],
    ['a password', () => Promise.resolve('hunter2'), 'not six digits', 'wrong-mfa-code', []],
    [
      'not to be had',
      () => Promise.reject(new StoreError('locked', 'nobody is there', { reason: 'no-terminal' })),
      'nobody is there',
      'no-terminal',
      [],
    ],
  ])('that is %s fails one request with one prompt', async (_, ask, words, reason, calls) => {
    const { server, store, context } = await setUpMfa();
    context.askPassphrase.mockImplementationOnce(ask).mockResolvedValue(server.mfaCode);
    const failed = {
      reason: { code: 'locked', message: expect.stringContaining(words), problem: { reason } },
    };
    expect(await store.readMany(['h.test', '*.test'])).toMatchObject([failed, failed]);
    expect(server.takeCalls()).toEqual(calls);
    expect(await keysOf(store)).toEqual([]);
  });

  test('is not asked for if the source cannot sign in', async () => {
    const { store, context } = await setUpMfa('credential_process=false\n');
    await expect(store.read('h.test')).rejects.toThrow('no AWS credentials');
    expect(context.askPassphrase).not.toHaveBeenCalled();
  });

  needs('script')('that is typed on a terminal serves later requests through the agent', async () => {
    const { server, box, account } = await setUpMfa();
    onTestFinished(async () => void (await box.run('multi', ['agent:stop'])));
    account.edit(NAME, JSON.stringify(ANN));
    const line = 'git-credential-multi --backend aws --profile work --timeout 120';
    const terminal = new Terminal(box, `printf 'protocol=https\\nhost=h.test\\n' | ${line} get`);
    await terminal.answer('Enter the MFA code for the AWS profile "work"', `${server.mfaCode}\r`);
    expect(await terminal.exitCode).toBe(0);
    expect(terminal.screen).toContain(ANN.password);
    const saved = await box.helper([...line.split(' ').slice(1), 'store'], { ...ANN, host: 'new.test' });
    expect(saved).toMatchObject({ code: 0, stderr: '' });
    expect(server.takeCalls().filter((action) => /Assume|Create/.test(action))).toEqual([
      'AssumeRole',
      'CreateSecret',
    ]);
  });
});
