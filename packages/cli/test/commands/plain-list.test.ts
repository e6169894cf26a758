import { expect, test } from 'vitest';
import { login, MultiBox } from './rig';

/** A flag sends the command through oclif. */
async function bothWays(box) {
  const plain = await box.multi('list');
  expect(plain).toEqual(await box.multi('list --no-agent'));
  return plain;
}

test('a plain list prints and fails just as one with a flag does', async () => {
  const box = await new MultiBox().use('multi -f ~/other.enc');
  expect((await bothWays(box)).stdout).toContain('has no entries');
  box.write('other.enc', 'damaged');
  expect(await bothWays(box)).toMatchObject({ code: 3, stderr: expect.stringContaining('other.enc') });

  await box.use('multi');
  await box.fill({ 'https://ann@h.test': login('ann', 'one'), 'wide.test': login('安\x1b[2J', 'two') });
  expect((await bothWays(box)).stdout).toContain('https://ann@h.test');
});

test('a plain list says nothing when its reader has gone', async () => {
  const box = new MultiBox();
  // The second part closes its end of the pipe, and only then lets the first part start.
  const script = 'mkfifo go; { read -r _ <go; multi list; echo $? >code; } | { exec <&-; echo >go; }';
  expect(await box.run('sh', ['-c', script])).toEqual({ code: 0, stdout: '', stderr: '' });
  expect(box.read('code')).toBe('0\n');
});
