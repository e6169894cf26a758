import { needs, Terminal } from '@git-credential-multi/testing';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { expect, test, vi } from 'vitest';
import { login, MultiBox } from './rig';

const ENTRIES = {
  'https://ann@h.test': login('ann', 'one'),
  'https://o.test': { username: 'o', password: 'rule' },
};
/** Replaces text in the file that is being edited. */
const replace = (from: string, to: string) => `text=$(sed 's/${from}/${to}/' "$1"); printf %s "$text" >"$1"`;

function editor(box: MultiBox, script: string) {
  return { env: { EDITOR: `'${box.script('my editor', script)}'` } };
}

function leftovers(box: MultiBox): string[] {
  return ['run', 'tmp']
    .flatMap((folder) => readdirSync(box.path(folder)))
    .filter((name) => name.includes('edit'));
}

test('edit keeps what git saves meanwhile, and its file is private and then gone', async () => {
  const box = await (await new MultiBox().use()).fill(ENTRIES);
  const script = `ls -ld "$1" "\${1%/*}" >modes; touch "$1.swp"
    for url in ann:two@h.test bob:new@n.test; do echo "url=https://$url" | git credential approve; done
    ${replace('"rule"', '"edited"')}`;
  expect(await box.multi('edit', editor(box, script))).toEqual({
    code: 0,
    stdout: 'Changed https://o.test\n',
    stderr: '',
  });
  const got = await Promise.all(['h', 'n', 'o'].map((name) => box.gitGets(`https://${name}.test`)));
  expect(got).toEqual(['ann:two', 'bob:new', 'o:edited']);
  expect(box.read('modes')).toMatch(/^drwx------.*\n-rw-------/);
  expect(leftovers(box)).toEqual([]);
});

needs('script')('edit reopens the same text after a mistake', async () => {
  const box = await (await new MultiBox().use()).fill(ENTRIES);
  const script = `if grep -q oops "$1"; then ${replace('oops', '')}; else ${replace('"rule"', '"edited" oops')}; fi`;
  const terminal = new Terminal(box, 'multi edit', editor(box, script));
  await terminal.answer('Edit again? [Y/n] ', '\r');
  expect(await terminal.exitCode).toBe(0);
  expect(terminal.screen).toMatch(/line \d+, column \d+: this is not valid JSON/);
  expect(await box.gitGets('https://o.test')).toBe('o:edited');
});

test.for([
  ['fails', `${replace('"rule"', '"edited"')}; exit 1`, 1],
  ['empties the file', ': >"$1"', 1],
  ['never mends its mistake', 'echo oops >>"$1"', 2],
] as const)('an editor that %s changes nothing', async ([, script, code]) => {
  const box = await new MultiBox().fill(ENTRIES);
  const before = box.read('.credentials.json.enc');
  expect((await box.multi('edit', editor(box, script))).code).toBe(code);
  expect(box.read('.credentials.json.enc')).toBe(before);
  expect(leftovers(box)).toEqual([]);
});

test.for(['SIGTERM', 'SIGHUP'] as const)('the file goes on %s', async (signal) => {
  const box = new MultiBox();
  const multi = box.start('multi', ['edit'], editor(box, 'touch opened; exec cat'));
  await vi.waitUntil(() => box.exists('opened'), { timeout: 60_000 });
  expect(leftovers(box)).toHaveLength(1);
  multi.kill(signal);
  await once(multi, 'exit');
  expect(leftovers(box)).toEqual([]);
});

for (const before of ['', 'true; ']) {
  needs('script')(`Ctrl-C inside the editor '${before}…' does not throw the edit away`, async () => {
    const box = await (await new MultiBox().use()).fill(ENTRIES);
    const script = `trap 'echo caught' INT; echo ready; read line; read line; ${replace('rule', 'new')}`;
    const terminal = new Terminal(box, 'exec multi edit', {
      env: { EDITOR: before + editor(box, script).env.EDITOR },
    });
    await terminal.answer('ready', '\x03');
    await terminal.answer('caught', '\r\r');
    expect(await terminal.exitCode).toBe(0);
    expect(await box.must('multi', ['export'])).toContain('"password": "new"');
  });
}
