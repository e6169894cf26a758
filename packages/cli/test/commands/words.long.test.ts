import { needs, Terminal } from '@git-credential-multi/testing';
import { expect, test } from 'vitest';
import { login, MultiBox } from './rig';

test('a space stands for the colon', async () => {
  const box = await (await new MultiBox().use()).fill({ 'https://ann@h.test': login('ann', 'one') });
  for (const words of [
    'agent stop',
    'keys list --json',
    'help keys add',
    '--help keys add',
    'plugins link -h',
  ]) {
    const colon = await box.multi(words.replace(/(?<=agent|keys|plugins) /, ':'));
    expect([colon.code, colon.stdout], words).toEqual([0, expect.not.stringContaining('COMMANDS')]);
    expect(await box.multi(words), words).toEqual(colon);
  }
  for (const words of ['keys', 'keys --help', 'help keys'])
    expect(await box.multi(words)).toMatchObject({ code: 0, stdout: expect.stringContaining('keys:add') });
});

test.each([
  ['keys nonsense', 127, 'one of add, list, remove, trust'],
  ['help keys nonsense', 127, 'one of add, list, remove, trust'],
  ['plugins instal x', 127, 'did you mean "multi plugins install"?'],
  ['agent --json stop', 2, 'the command goes before its options'],
])('multi %s fails with a suggestion', async (words, code, hint) => {
  expect(await new MultiBox().multi(words)).toEqual({
    code,
    stdout: '',
    stderr: expect.stringContaining(hint),
  });
});

test('--yes is accepted everywhere, and agrees to nothing new', async () => {
  const box = await (await new MultiBox().use()).fill({ 'https://ann@h.test': login('ann', 'one') });
  for (const words of ['list -y', 'agent:stop --yes', 'plugins -y', 'keys:list --yes'])
    expect(await box.multi(words), words).toMatchObject({ code: 0, stderr: '' });
  await box.must('multi', ['migrate', '--to', 'ejson -f new.enc', '--host', 'h.test', '--yes']);
  expect([await box.helpers(), await box.gitGets('https://h.test')]).toEqual([['multi'], 'ann:one']);
  const [{ fingerprint }] = (await box.json('keys:list')).keys;
  const refusal = await box.multi(['keys:remove', fingerprint]);
  expect(refusal.code).not.toBe(0);
  expect(await box.multi(['keys:remove', '-y', fingerprint])).toEqual(refusal);
});

/** Runs the last command that stdout quotes, or else the error. */
function paste(box: MultiBox, { stdout, stderr }): Promise<string> {
  const command = /"(multi .*)"[^"]*$/.exec(stdout || stderr)?.[1] ?? 'false';
  return box.must('sh', ['-c', command], { cwd: 'tmp' });
}

test('a hint works when pasted, on a store that flags name', async () => {
  const box = await new MultiBox().use();
  const on = (words: string, input = '') =>
    box.multi([...words.split(' '), '-f', `it's "my" $store.enc`], { input });
  await on('add https://h.test -u ann --password-stdin', 'one');
  await on('add https://h.test/acme -u bob --password-stdin', 'see "multi list"');
  expect(await paste(box, await on('add https://h.test --password-stdin -u ann', 'two'))).toContain(
    'Restored',
  );
  expect(await paste(box, await on('list'))).toContain('DELETED');
  expect(await paste(box, await on('restore https://none.test'))).toContain('DELETED');
  expect(await paste(box, await on('restore'))).toContain('Restored');
  expect((await on('show https://h.test/acme --reveal')).stdout).toContain('see "multi list"\n');
  expect(await paste(box, await on('rm https://none.test'))).toContain('bob');
  expect(await paste(box, await on('rm https://h.test --yes'))).toContain('bob');
  expect(box.exists('.credentials.json.enc')).toBe(false);
});

test("a hint works on the store of one URL's line", async () => {
  const box = await new MultiBox().use();
  await box.must('git', ['config', '--global', 'credential.https://h.test.helper', 'multi -f ~/work.enc']);
  const add = (input: string) => box.multi('add https://h.test -u ann --password-stdin', { input });
  await add('one');
  expect(await paste(box, await add('two'))).toContain('Restored');
});

for (const shell of ['bash', 'zsh'] as const) {
  needs('script', 'zsh')(`completion works in ${shell} as its instructions say`, async () => {
    const box = new MultiBox();
    box.env.HOME = box.path('my 100% home');
    box.write(`${box.env.HOME}/.${shell}rc`, `PS1='ready> '`);
    box.write('laptop.pub', '');
    const step = /^ {2}(multi .*)$/m.exec(await box.must('multi', ['autocomplete', shell]))?.[1];
    const terminal = new Terminal(box, `${shell} -i`);
    await terminal.answer('ready> ', `${step}; echo set$?\r`);
    await terminal.answer('set0', '');
    for (const [keys, completed] of [
      ['li', 'list'],
      ['ke\tl', 'keys list'],
      ['keys:l', 'keys:list'],
      ['help agent sto', 'help agent stop'],
      ['keys list --mi', 'keys list --mine'],
      ['keys:list --json --mi', 'keys:list --json --mine'],
      ['add https://h.test --pass', 'add https://h.test --password-stdin'],
      ['list --backend a\t--reg', 'list --backend aws --region'],
      ['export --format g', 'export --format git-credentials'],
      ['keys add lap', 'keys add laptop.pub'],
    ]) {
      // Ctrl-A goes to the start of the line, so that the shell prints what it completed.
      await terminal.answer('ready> ', `multi ${keys}\t\x01echo got$? \r`);
      await terminal.answer(`got0 multi ${completed}\n`, '');
    }
    expect(terminal.screen).not.toMatch(/not found|no such file/i);
  });
}

needs('pwsh')('completion works in PowerShell as its instructions say', async () => {
  const box = new MultiBox();
  box.env.HOME = box.path("Ann's 100% home");
  box.write(`${box.env.HOME}/.keep`, '');
  box.write('laptop.pub', '');
  Object.assign(box.env, {
    SHELL: '/usr/bin/pwsh',
    POWERSHELL_TELEMETRY_OPTOUT: '1',
    POWERSHELL_UPDATECHECK: 'Off',
  });
  const step = /^ {2}(\S.*)$/m.exec(await box.must('multi', ['autocomplete']))?.[1];
  await box.must('pwsh', ['-Command', step]);

  // Each line has a ^ where the cursor is. A new shell must find the completer in the profile.
  const cases = {
    'multi li^': 'list',
    'multi keys ^': expect.stringMatching(/^(?=.*\badd\b).*\blist\b/),
    'multi keys:l^': 'keys:list',
    'cd .; multi keys list --mi^ --json': '--mine',
    'multi list --backend aws --reg^': '--region',
    'multi export --format g^': 'git-credentials',
    'multi keys add lap^': './laptop.pub',
  };
  const script = Object.keys(cases).map(
    (line) =>
      `(TabExpansion2 '${line.replace('^', '')}' ${line.indexOf('^')}).CompletionMatches.CompletionText -join ' '`,
  );
  const { stdout, stderr } = await box.run('pwsh', ['-Command', script.join('; ')]);
  expect(stderr).toBe('');
  expect(stdout.trimEnd().split('\n')).toEqual(Object.values(cases));
});
