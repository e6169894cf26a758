import { expect, test } from 'vitest';
import { sandboxWith } from './store-file';

const SILENT = { code: 0, stdout: '', stderr: '' };

test('100 helpers that store at once lose nothing, and every get among them answers', async () => {
  const { box, store } = await sandboxWith({ 'ci@h.test': { password: 'steady' } });
  const users = Array.from({ length: 100 }, (_, n) => `user${n}`);
  await Promise.all(
    users.map(async (username, n) => {
      const [stored, got] = await Promise.all([
        box.helper(['store'], { username, password: `for ${username}` }),
        n % 10 ? undefined : box.helper(['get'], { username: 'ci' }),
      ]);
      expect(stored).toMatchObject(SILENT);
      if (got) expect(got).toMatchObject({ ...SILENT, stdout: 'username=ci\npassword=steady\n' });
    }),
  );
  const entries = await store.read('h.test');
  expect(users.filter((user) => entries.get(`https://${user}@h.test`)?.password !== `for ${user}`)).toEqual(
    [],
  );
});
