// A store that is out of reach for now is never taken for an empty one.
import { needs } from '@git-credential-multi/testing';
import { chmodSync, mkdirSync, readdirSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { expect } from 'vitest';
import { openStore } from './open-store';
import { FOLDER, MODES, PassBox } from './pass-box';

const test = needs('gpg');
const ROOT = 'above/.password-store';
const FOLDERS = ['above', ROOT, `${ROOT}/git`, `${ROOT}/git/@multi`, `above/${FOLDER}`];
const ENTRY = `above/${FOLDER}/https=ann@h.test.gpg`;
const addBob = (current) => new Map([...current, ['https://bob@h.test', { password: 'two' }]]);

/** With `--key`, which needs no `.gpg-id` and so could start a new store anywhere. */
async function setUp() {
  const box = new PassBox('--key');
  await box.store();
  mkdirSync(box.path('above'));
  renameSync(box.gnupg.store, box.path(ROOT));
  return box;
}

test('a link into an unmounted disk, at any step of the path, fails a read, a listing and a write', async () => {
  const box = await setUp();
  const store = openStore(box, { dir: box.path(ROOT) });
  const failure = { code: 'unreachable', message: expect.stringContaining('leads nowhere') };
  for (const path of [...FOLDERS, ENTRY, `${ROOT}/.gpg-id`]) {
    renameSync(box.path(path), box.path('away'));
    symlinkSync(box.path('disk/data'), box.path(path));
    await expect(store.update(['h.test'], addBob)).rejects.toMatchObject(failure);
    if (!path.endsWith('.gpg-id')) await expect(store.read('h.test')).rejects.toMatchObject(failure);
    if (FOLDERS.includes(path)) await expect(store.hosts()).rejects.toMatchObject(failure);
    else expect(await store.hosts()).toEqual(['h.test']);
    expect(box.exists('disk')).toBe(false);
    rmSync(box.path(path));
    renameSync(box.path('away'), box.path(path));
  }
  expect([...(await store.read('h.test')).keys()]).toEqual(['https://ann@h.test']);
});

needs('gpg', 'setpriv')('so does a folder or an entry that is denied', async () => {
  const box = await setUp();
  const unprivileged = process.getuid() === 0 ? ['--bounding-set=-dac_override,-dac_read_search'] : [];
  const input = 'url=https://bob:two@h.test\n';
  const options = [...box.args, '--dir', box.path(ROOT)];
  const commands = [
    ['git-credential-multi', ...options, 'get'],
    ['git-credential-multi', ...options, 'store'],
    ['multi', 'list', ...options],
  ];
  for (const path of [...FOLDERS, ENTRY]) {
    chmodSync(box.path(path), 0);
    const results = await Promise.all(
      commands.map((words) => box.run('setpriv', [...unprivileged, ...words], { input })),
    );
    chmodSync(box.path(path), 0o700);
    for (const { code, stderr } of results)
      expect([code === 0, stderr]).toEqual([false, expect.stringContaining('permission denied')]);
  }
});

for (const mode of MODES) {
  test(`a get with ${mode} writes nothing, whether or not there is a store`, async () => {
    const box = new PassBox(mode);
    await box.store();
    const state = () => [box.revision(), readdirSync(box.home, { recursive: true }).sort()];
    const before = state();
    expect((await box.get()).reply.password).toBe('one');
    expect(await box.get({}, { env: { PASSWORD_STORE_DIR: box.path('new/store') } })).toMatchObject({
      code: 0,
      stdout: '',
    });
    expect(state()).toEqual(before);
  });
}

test('a store that was read and has gone is unreachable, until it is back or started anew', async () => {
  const box = await setUp();
  const store = openStore(box, { dir: box.path(ROOT) });
  await store.read('h.test');
  renameSync(box.path(ROOT), box.path('away'));
  const missing = { code: 'unreachable', problem: { reason: 'missing' } };
  await expect(store.read('h.test')).rejects.toMatchObject(missing);
  // As a mount point is while its disk is away.
  mkdirSync(box.path(ROOT));
  await expect(store.update(['h.test'], addBob)).rejects.toMatchObject(missing);
  await expect(store.hosts()).rejects.toMatchObject(missing);
  expect(await store.check()).toContainEqual(expect.objectContaining({ id: 'missing', level: 'error' }));
  expect(readdirSync(box.path(ROOT))).toEqual([]);

  await store.startAnew();
  await store.update(['h.test'], addBob);
  expect([...(await store.read('h.test')).keys()]).toEqual(['https://bob@h.test']);
  await expect(store.startAnew()).rejects.toMatchObject({ problem: { reason: 'exists' } });
});
