// On random configs, real git shows which helpers it asks before and after a switch, and after its undo.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Laptop } from './rig';

const KEEPERS = ['osxkeychain', 'wincred', 'manager'];
const OTHERS = ['vault', 'netrc'];
const URLS = ['https://h.test', 'https://own.test'];

const helper = fc.constantFrom(...KEEPERS, ...OTHERS, 'oauth');
const section = fc.oneof(
  { weight: 6, arbitrary: helper.map((name) => `[credential]\n\thelper = ${name}\n`) },
  {
    weight: 1,
    arbitrary: helper.map(
      (name) => `# Mine.\n[credential]\n    useHttpPath = no\n    helper="${name}" ; why\n`,
    ),
  },
  { weight: 1, arbitrary: fc.constant('[credential]\n\thelper =\n') },
  { weight: 1, arbitrary: fc.constant('[user]\n\tname = Ann\n') },
  { weight: 1, arbitrary: fc.constant('[credential "https://own.test"]\n\thelper =\n\thelper = gh\n') },
);
const file = fc.array(section, { maxLength: 3 }).map((sections) => sections.join(''));
const anyCase = fc.record({ system: file, first: file, included: file, last: file, crlf: fc.boolean() });

const CASES = Math.ceil(fc.readConfigureGlobal().numRuns / 16);

test.each(fc.sample(fc.noBias(anyCase), CASES).map((one, at) => [at, one]))(
  'case %i',
  async (_, { system, first, included, last, crlf }) => {
    const box = new Laptop();
    for (const name of [...KEEPERS, ...OTHERS, 'oauth', 'gh']) box.install(name, `echo ${name} $1 >>~/asked`);
    const ends = (text) => (crlf ? text.replaceAll('\n', '\r\n') : text);
    const files = {
      'etc/gitconfig': system,
      '.gitconfig': ends(`${first}[include]\n\tpath = more\n${last}`),
      more: included,
    };
    for (const [name, text] of Object.entries(files)) box.write(name, text);
    const story = JSON.stringify(files, null, 2);

    /** The helpers that get a `store`, in order. Ours shows by its trace. */
    async function savers(url) {
      box.write('asked', '');
      await box.run('sh', ['-c', 'git credential approve 2>>asked'], {
        input: `url=${url}\nusername=ann\npassword=one\n`,
        env: { MULTI_TRACE: '1' },
      });
      return [...box.read('asked').matchAll(/^(\w+) store$|trace: store /gm)].map(
        ([, name = 'ours']) => name,
      );
    }

    const before = [await savers(URLS[0]), await savers(URLS[1])];
    await box.setUp();
    const [general, own] = [await savers(URLS[0]), await savers(URLS[1])];
    const written = `${story}\n${box.read('.gitconfig')}`;

    const turn = [...before[0], 'ours'].findIndex((name) => !OTHERS.includes(name));
    // Our line also goes before a host's own section, wherever that stands.
    const at = story.includes('own.test') ? Math.min(turn, general.indexOf('ours')) : turn;
    const expected = before[0].toSpliced(at, 0, 'ours').filter((name) => !KEEPERS.includes(name));
    expect(general, written).toEqual(expected);
    expect(general).toContain('ours');
    const unknown = (names) => names.filter((name) => ![...KEEPERS, 'ours'].includes(name));
    expect(unknown(own), written).toEqual(unknown(before[1]));
    expect(
      own.filter((name) => KEEPERS.includes(name)),
      written,
    ).toEqual([]);

    box.write('asked', '');
    await box.gitGets('https://new.test');
    for (const name of before[0]) expect(box.read('asked'), written).toContain(`${name} get`);

    const once = box.read('.gitconfig');
    await box.setUp();
    expect(box.read('.gitconfig'), story).toBe(once);
    await box.must('multi', ['setup', '--undo']);
    for (const [name, text] of Object.entries(files)) expect(box.read(name), written).toBe(text);
  },
);

test.each([
  ['--url https://h.test', '.'],
  ['--local', 'app'],
])('setup %s switches only there', async (flags, cwd) => {
  const box = new Laptop('osxkeychain');
  await box.must('git', ['init', '-q', 'app']);
  await box.use('store');
  await box.setUp('--url', 'https://other.test', '-f', 'other');
  box.write('.git-credentials', 'https://ann:one@h.test\nhttps://bob:two@g.test\n');
  const configs = () => [box.read('.gitconfig'), box.read('app/.git/config')];
  const before = configs();
  await box.must('multi', ['setup', '--yes', '--backend', 'ejson', ...flags.split(' ')], { cwd });

  expect(await box.gitGets('https://h.test', { cwd })).toBe('ann:one');
  await box.credential('approve', 'https://ann@h.test', 'one', { cwd });
  await box.credential('approve', 'https://cy@g.test', 'three');
  expect([await box.stored('--backend', 'ejson'), box.keychain]).toEqual([
    { 'https://ann@h.test': 'one' },
    ['cy:three'],
  ]);
  await box.must('multi', ['setup', '--undo', ...flags.split(' ')], { cwd });
  expect(configs()).toEqual(before);
});

test.each([
  ['the system', ['osxkeychain', 'store'], undefined],
  ['the user', ['osxkeychain'], 'store'],
  ['the user alone', [], 'store'],
])(
  'a take-over deletes the file of a store helper that %s names, at once or after a switch',
  async (_, system, own) => {
    for (const isSwitched of [false, true]) {
      const box = new Laptop(...system);
      if (own) await box.use(own);
      box.write('.git-credentials', 'https://ann:one@h.test\n');
      if (isSwitched) await box.setUp();
      await box.setUp('--take-over');
      expect(await box.succeed('https://h.test')).toBe('ann:one');
      expect([box.exists('.git-credentials'), await box.warnings()]).toEqual([false, []]);
      expect(box.read('.gitconfig')).not.toContain('store');
    }
  },
);
