import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { ANN, keysOf, NAME, put, setUp } from './setup';

const times = (count: number) => Array.from({ length: count }, (_, n) => n);

describe('writers on one host', () => {
  test('twenty all land, and those that lose a race use up no version', async () => {
    const { account, open } = await setUp();
    // All are in one turn, however slow the machine is.
    const now = vi.spyOn(Date, 'now').mockReturnValue(Date.now());
    onTestFinished(() => now.mockRestore());
    const keys = times(20).map((n) => `u${n}@h.test`);
    await Promise.all(keys.map((key) => put(open(), key)));
    expect(await keysOf(open())).toEqual(keys.sort());
    expect(account.secrets.get(NAME).versions.size).toBe(20);
    expect(account.secrets.get(NAME).labels.size).toBe(3);
  });

  test.each(['CreateSecret', 'PutSecretValue', 'UpdateSecretVersionStage'])(
    'an edit in the console just before %s is kept',
    async (action) => {
      const { server, account, open } = await setUp();
      if (action !== 'CreateSecret') await put(open(), 'old@h.test');
      server.faults.push({ action, times: 1, before: () => account.edit(NAME, '{"bob@h.test": {}}') });
      await put(open(), 'ann@h.test');
      expect(await keysOf(open())).toEqual(['ann@h.test', 'bob@h.test']);
    },
  );

  test.each(['CreateSecret', 'PutSecretValue', 'UpdateSecretVersionStage'])(
    'a change counts once when the reply to %s is lost',
    async (action) => {
      const { server, open } = await setUp();
      if (action !== 'CreateSecret') await put(open(), 'h.test', { note: '' });
      server.faults.push({ action, times: 1, loseReply: true });
      await open().update(
        ['h.test'],
        (old) => new Map([['h.test', { note: `${old.get('h.test')?.note ?? ''}x` }]]),
      );
      expect(server.faults[0].times).toBe(0);
      expect((await open().read('h.test')).get('h.test')).toEqual({ note: 'x' });
    },
  );

  test('one that dies midway changes nothing, and does not block the next', async () => {
    const { server, open } = await setUp();
    await put(open(), 'ann@h.test');
    server.faults.push({ action: 'UpdateSecretVersionStage', times: 1, error: 'ValidationException' });
    await expect(put(open(), 'dead@h.test')).rejects.toThrow('UpdateSecretVersionStage failed');
    expect(await keysOf(open())).toEqual(['ann@h.test']);
    await put(open(), 'bob@h.test');
    expect(await keysOf(open())).toEqual(['ann@h.test', 'bob@h.test']);
  });

  test('one that waits in a moving queue outlasts its timeout', async () => {
    const { server, account, open } = await setUp();
    await put(open(), 'old@h.test');
    // Each rival takes 40 s by this clock.
    const clock = performance.now.bind(performance);
    let skipped = 0;
    const now = vi.spyOn(performance, 'now').mockImplementation(() => clock() + skipped);
    onTestFinished(() => now.mockRestore());
    const rival = () => {
      skipped += 40_000;
      account.edit(NAME, '{"bob@h.test": {}}');
    };
    server.faults.push({ action: 'PutSecretValue', times: 4, before: rival });
    await put(open({ timeout: '100' }), 'ann@h.test');
    expect(await keysOf(open())).toEqual(['ann@h.test', 'bob@h.test']);
  });

  test('one that always loses gives up and says why', async () => {
    const { server, account, open } = await setUp();
    await put(open(), 'ann@h.test');
    server.faults.push({ action: 'PutSecretValue', before: () => account.edit(NAME, '{"bob@h.test": {}}') });
    await expect(put(open({ timeout: '1' }), 'x@h.test')).rejects.toThrow(
      `other writers keep changing ${NAME}`,
    );
    expect(await keysOf(open())).toEqual(['bob@h.test']);
  });
});

describe('a secret that is scheduled for deletion', () => {
  async function setUpDeleted(text = JSON.stringify({ 'old@h.test': ANN })) {
    const world = await setUp();
    world.account.edit(NAME, text);
    world.account.delete({ SecretId: NAME });
    return world;
  }

  test('has no entries, and stays deleted until there is something to write', async () => {
    const { account, open } = await setUpDeleted();
    expect(await keysOf(open())).toEqual([]);
    expect(await open().readMany(['h.test'])).toEqual([{ status: 'fulfilled', value: new Map() }]);
    await open().update(['h.test'], () => new Map());
    expect(account.secrets.get(NAME).deletedAt).toBeDefined();
  });

  test.each([undefined, 'damaged'])('takes a write, and its old value (%s) stays gone', async (text) => {
    const { open } = await setUpDeleted(text);
    await put(open(), 'ann@h.test');
    expect(await keysOf(open())).toEqual(['ann@h.test']);
  });

  test.each(['DescribeSecret', 'RestoreSecret', 'PutSecretValue'])(
    'keeps what another writer adds just before %s',
    async (action) => {
      const { server, open } = await setUpDeleted();
      server.faults.push({ action, times: 1, before: () => put(open(), 'bob@h.test') });
      await put(open(), 'ann@h.test');
      expect(await keysOf(open())).toEqual(['ann@h.test', 'bob@h.test']);
    },
  );
});

test('a secret that was made without a value takes one', async () => {
  const { account, open } = await setUp();
  account.create({ Name: NAME });
  await Promise.all([put(open(), 'ann@h.test'), put(open(), 'bob@h.test')]);
  expect(await keysOf(open())).toEqual(['ann@h.test', 'bob@h.test']);
});

test('--kms-key encrypts a new secret', async () => {
  const { account, open } = await setUp();
  await put(open({ 'kms-key': 'alias/git' }), 'h.test');
  expect(account.secrets.get(NAME).kmsKey).toBe('alias/git');
});

test('a secret fills to the last byte, and one more is refused', async () => {
  const { account, open } = await setUp();
  const room = 65_536 - '{"h.test":{"password":"ö"},"$multi":{"version":1}}'.length - 1;
  await put(open(), 'h.test', { password: `ö${'x'.repeat(room)}` });
  const full = account.text(NAME);
  expect(Buffer.byteLength(full)).toBe(65_536);
  await expect(put(open(), 'h.test', { password: `ö${'x'.repeat(room + 1)}` })).rejects.toMatchObject({
    code: 'invalid',
    message: expect.stringContaining('65,536 bytes'),
  });
  expect(account.text(NAME)).toBe(full);
});

test('a used-up quota of versions is named, and not retried', async () => {
  const { server, account, open } = await setUp();
  account.maxVersions = 1;
  await put(open(), 'ann@h.test');
  server.takeCalls();
  await expect(put(open(), 'bob@h.test')).rejects.toThrow('100 versions');
  expect(server.takeCalls()).toEqual(['GetSecretValue', 'PutSecretValue']);
});

describe('many hosts', () => {
  const hosts = times(230).map((n) => `h${n}.test`);
  const fill = (_, host) => new Map([[host, ANN]]);

  test('are written through throttling, listed by pages and read in batches', async () => {
    const { server, open } = await setUp();
    server.faults.push({ action: 'CreateSecret', times: 12, error: 'ThrottlingException' });
    await open().update(hosts, fill);
    server.takeCalls();
    expect((await open().hosts()).sort()).toEqual(hosts.toSorted());
    expect(server.takeCalls()).toEqual([
      ...Array(3).fill('ListSecrets'),
      ...Array(12).fill('BatchGetSecretValue'),
    ]);
  });

  test('stop at an outage, instead of waiting for each', async () => {
    const { server, open } = await setUp();
    server.faults.push({ hang: true });
    const store = open({ timeout: '0.3' });
    await expect(store.update(hosts, fill)).rejects.toMatchObject({ code: 'unreachable' });
    expect((await store.readMany(hosts)).map(({ reason }) => reason.code)).toEqual(
      hosts.map(() => 'unreachable'),
    );
    expect(server.calls.length).toBeLessThanOrEqual(8);
  });

  test('a lagging list hides nothing from a lookup, nor from the store that wrote', async () => {
    const { account, open } = await setUp();
    account.listLagMs = 300_000;
    const store = open();
    await put(store, 'h.test');
    expect(await open().hosts()).toEqual([]);
    expect(await keysOf(open())).toEqual(['h.test']);
    expect(await store.hosts()).toEqual(['h.test']);
  });
});
