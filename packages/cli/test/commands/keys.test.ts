import { needs, Terminal } from '@git-credential-multi/testing';
import { publicEncrypt } from 'node:crypto';
import { expect, test } from 'vitest';
import { login, MultiBox } from './rig';

needs('ssh-keygen', 'script')('two people share a store', async () => {
  const [ann, bob] = [new MultiBox(), new MultiBox()];
  await Promise.all([ann.sshKey(), bob.sshKey(), bob.sshKey('laptop', '-C', 'laptop')]);
  await ann.fill({ 'https://ann@h.test': login('ann', 'one') });
  const shared = `-f ${ann.path('.credentials.json.enc')}`;
  expect((await bob.multi(`list ${shared}`)).code).toBe(3);
  const input = (await bob.multi('keys:list --mine')).stdout;
  expect((await ann.multi('keys:add -', { input })).stdout).toContain('now also opens with');
  expect((await bob.multi(`keys:add laptop ${shared}`)).stderr).toContain('private key');
  expect((await bob.multi(`keys:add laptop.pub ${shared}`)).code).toBe(0);

  const { fingerprint } = (await ann.json('keys:list')).keys.find(({ trusted }) => !trusted);
  expect((await ann.multi('keys:trust')).code).toBe(2);
  const terminal = new Terminal(ann, 'multi keys:trust');
  await terminal.answer('Let 1 key read every secret that you save here? [y/N] ', 'y\r');
  expect(await terminal.exitCode).toBe(0);
  expect(terminal.screen).toMatch(/laptop\n[^]*Approved SHA256:/);

  expect((await ann.multi(`keys:remove ${fingerprint}`)).stdout).toContain('https://ann@h.test');
  const { keys } = await ann.json('keys:list');
  expect(keys).toHaveLength(2);
  expect((await ann.multi(`keys:remove ${keys.find(({ mine }) => mine).fingerprint}`)).stderr).toContain(
    'last key',
  );
});

needs('ssh-keygen')('upgrade turns the original format into age, and keeps the old file', async () => {
  const box = await new MultiBox().use();
  await box.sshKey('.ssh/id_rsa', '-t', 'rsa', '-b', '2048', '-m', 'PEM');
  const plain = Buffer.from('{"h.test":{"username":"ann","password":"one"}}');
  box.write('.credentials.json.enc', publicEncrypt(box.read('.ssh/id_rsa'), plain));
  const original = box.read('.credentials.json.enc');
  expect((await box.multi('upgrade')).stdout).toContain(box.path('.credentials.json.enc.bak'));
  expect(box.read('.credentials.json.enc.bak')).toBe(original);
  expect(box.read('.credentials.json.enc')).toMatch(/^age-encryption/);
  expect(await box.gitGets('https://h.test')).toBe('ann:one');
});

test.for(['keys:list', 'upgrade'])('%s says that a backend has no such thing', async (command) => {
  expect(await new MultiBox().multi(`${command} --backend keychain`)).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/^multi: keychain:.* has (no public keys|only one format)/),
  });
});
