import { needs, Sandbox, SETUP_LINE, Terminal } from '@git-credential-multi/testing';
import { symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { contents, EVERY_KIND, fill, login, multi } from './fixtures';

const A_TO_B = ['migrate', '--from', 'ejson -f a', '--to', 'ejson -f b'];
const ANN = 'https://ann@h.test';

async function boxWith(a: object, b?: object): Promise<Sandbox> {
  const box = new Sandbox();
  await fill(box, a, '-f', 'a');
  if (b) await fill(box, b, '-f', 'b');
  return box;
}

/** A config with `multi` for the start of setup's line, which git has quoted. */
function withShortLines(config: string): string {
  return config.replaceAll(JSON.stringify(SETUP_LINE).slice(0, -1), '\0').replace(/\0(.*)"$/gm, 'multi$1');
}

test('--dry-run prints the plan and makes no store', async () => {
  const box = await boxWith({ 'h.test': { password: 's3cret' }, [ANN]: login('ann', 's3cret') });
  expect(await multi(box, ...A_TO_B, '--dry-run', '--move', '--switch')).toMatchInlineSnapshot(`
    {
      "code": 0,
      "stderr": "",
      "stdout": "ejson:~/a: 2 entries
    ACTION  KIND   KEY
    add     rule   h.test
    add     login  https://ann@h.test
    Plan for ejson:~/b: 2 to add. Nothing was changed.
    Whatever is not skipped would then be removed from the source.
    ",
    }
  `);
  expect([box.exists('b'), box.exists('.gitconfig')]).toEqual([false, false]);
});

test('a conflict stops it before any write, and --on-conflict settles it', async () => {
  const source = { 'a.test': { password: 'a' }, [ANN]: login('ann', 'new', 2) };
  const box = await boxWith(source, { [ANN]: login('ann', 'old', 1) });
  const before = box.read('b');
  expect(await multi(box, ...A_TO_B, '--move')).toMatchInlineSnapshot(`
    {
      "code": 1,
      "stderr": "multi: nothing was written: the store already has a different entry for 1 key; to choose which to keep, pass --on-conflict skip, overwrite or newer
    ",
      "stdout": "ejson:~/a: 2 entries
    ACTION    KIND   KEY
    conflict  login  https://ann@h.test
    ",
    }
  `);
  expect(box.read('b')).toBe(before);

  expect(await multi(box, ...A_TO_B, '--move', '--on-conflict', 'skip')).toMatchInlineSnapshot(`
    {
      "code": 0,
      "stderr": "",
      "stdout": "ejson:~/a: 2 entries
    ACTION  KIND   KEY
    skip    login  https://ann@h.test
    Verified in ejson:~/b: 1 added, 1 skipped.
    Removed 1 entry from the source.
    To point git at the new store, run this again with --switch.
    ",
    }
  `);
  expect(await contents(box, '-f', 'a')).toEqual({ [ANN]: source[ANN] });

  await box.must('multi', [...A_TO_B, '--on-conflict', 'newer']);
  const { $multi, ...live } = await contents(box, '-f', 'b');
  expect(live).toEqual(source);
  expect(Object.values($multi.erased)).toEqual([login('ann', 'old', 1)]);
});

test('--json keeps its shape, and masks a token that is a username', async () => {
  const key = 'https://ghp_0123456789abcdefghij@h.test';
  const erased = { [`$erased 2026-01-01T00:00:00.000Z 2999-01-01T00:00:00.000Z ${key}`]: { password: '' } };
  const box = await boxWith({
    'h.test': { password: 'p' },
    [ANN]: login('ann', 'p'),
    'b.test': {},
    $multi: { erased },
  });
  const { stdout } = await multi(box, ...A_TO_B, '--json', '--move', '--host', 'H.test');
  expect(JSON.parse(stdout)).toMatchInlineSnapshot(`
    {
      "changed": [],
      "dryRun": false,
      "entries": [
        {
          "action": "add",
          "key": "https://********@h.test",
          "kind": "erased",
        },
        {
          "action": "add",
          "key": "h.test",
          "kind": "rule",
        },
        {
          "action": "add",
          "key": "https://ann@h.test",
          "kind": "login",
        },
      ],
      "from": "ejson:~/a",
      "gained": [],
      "kept": [],
      "lost": [],
      "mend": [],
      "removed": [
        "https://********@h.test",
        "h.test",
        "https://ann@h.test",
      ],
      "switched": false,
      "to": "ejson:~/b",
    }
  `);
  expect(await contents(box, '-f', 'a')).toEqual({ 'b.test': {} });
});

test('what cannot be meant is refused in one line', async () => {
  const box = await boxWith(EVERY_KIND);
  symlinkSync('a', box.path('link'));
  const refusal = async (from: string, to: string, ...more: string[]) => {
    const { code, stderr } = await multi(box, 'migrate', '--move', '--from', from, '--to', to, ...more);
    return `${code} ${stderr}`;
  };
  expect(
    await Promise.all([
      refusal('ejson -f a', 'ejson --file link'),
      refusal('ejson -f typo', 'ejson -f b'),
      refusal('ejson -f a', 'ejson -f b', '--host', 'typo.test'),
      refusal('ejson -f a', 'ejson -f b', '--host', 'h.test:8080'),
      refusal('ejson -f a', 'ejson -f my store'),
      refusal('ejson -f $(touch x)', 'ejson -f b'),
    ]),
  ).toMatchInlineSnapshot(`
    [
      "2 multi: cannot migrate a store onto itself: both name ejson:~/a; give --to another store
    ",
      "1 multi: ejson:~/typo has no entries; check --from
    ",
      "1 multi: ejson:~/a has no entries for typo.test; check --host
    ",
      "2 multi: --host takes a host name alone, such as git.example.com
    ",
      "2 multi: --to: a word is not an option; quote a path that has spaces
    ",
      "2 multi: --from: it has an unclosed quote, or a character such as $ or ( outside quotes
    ",
    ]
  `);
  expect(await contents(box, '-f', 'a')).toEqual(EVERY_KIND);
});

test("--switch changes the source's lines where they stand, and git then gets its answers", async () => {
  const box = await boxWith({ [ANN]: login('ann', 'p') });
  box.write(
    '.gitconfig',
    `[credential]\nhelper = multi -f ~/a --no-erase\nhelper = multi -f ~/team\n[credential "https://b.test"]\nhelper = ejson -f ~/a\n`,
  );
  await box.must('multi', ['migrate', '--to', `ejson -f 'new store'`, '--move', '--switch']);
  expect(withShortLines(box.read('.gitconfig'))).toMatchInlineSnapshot(`
    "[credential]
    	helper = multi --backend ejson --file ~/'new store' --no-erase
    helper = multi -f ~/team
    [credential "https://b.test"]
    	helper = multi --backend ejson --file ~/'new store'
    "
  `);
  const reply = await box.must('git', ['credential', 'fill'], { input: 'url=https://h.test\n' });
  expect(reply).toContain('username=ann\npassword=p\n');
});

needs('script')('on a terminal it offers to point git at the target', async () => {
  const box = await boxWith(EVERY_KIND);
  const terminal = new Terminal(box, `multi migrate --from 'ejson -f a' --to 'ejson -f b'`);
  await terminal.answer(`Point git at ejson:${box.path('b')}? [Y/n]`, '\r');
  expect(await terminal.exitCode).toBe(0);

  expect(withShortLines(box.read('.gitconfig'))).toContain('helper = multi --backend ejson --file ~/b');
});

needs('ssh-keygen')('a move works through the agent, which then holds both stores', async () => {
  const box = new Sandbox();
  await box.sshKey();
  await fill(box, EVERY_KIND, '-f', 'a');
  await box.must('ssh-keygen', ['-q', '-p', '-a', '1', '-N', 'sesame', '-f', '.ssh/id_ed25519']);
  const askpass = box.script('askpass', 'echo sesame');
  Object.assign(box.env, { SSH_ASKPASS: askpass, SSH_ASKPASS_REQUIRE: 'force' });
  await box.must('multi', [...A_TO_B, '--move']);
  await box.must('multi', ['agent:status']);
  box.script('askpass', 'exit 1');
  expect([await contents(box, '-f', 'a'), await contents(box, '-f', 'b')]).toEqual([{}, EVERY_KIND]);
});

const RULE = { username: 'ann', password: 'rule' };
const SOURCE = { [ANN]: login('ann', 'p', 1), 'b.test': RULE, '*.corp.test': RULE };
const gets = (box: Sandbox) =>
  Promise.all(
    ['h.test', 'b.test', 'a.corp.test'].map(async (host) => {
      const { stdout } = await box.run('git', ['credential', 'fill'], { input: `url=https://${host}\n` });
      return /^username=.*\npassword=.*/m.exec(stdout)?.[0];
    }),
  );

async function migrating(flags: string, target: object) {
  const box = await boxWith(SOURCE);
  await fill(box, { 'other.test': RULE, ...target }, '-f', "b's store");
  box.write('.gitconfig', '[credential]\nhelper = multi -f ~/a\n');
  const run = async (...more: string[]) => {
    const { code, stdout } = await multi(
      box,
      'migrate',
      '--to',
      `ejson -f "b's store"`,
      ...flags.split(' '),
      '--json',
      ...more,
    );
    return { code, ...JSON.parse(stdout) };
  };
  return { box, run, before: await gets(box) };
}

test.each([
  ['--host h.test --move', {}, ['https://h.test'], []],
  ['--host *.corp.test --move', {}, ['https://*.corp.test'], []],
  ['--move', {}, ['https://*.corp.test', 'https://b.test', 'https://h.test'], []],
  [
    '--move',
    { 'https://bob@h.test': login('bob', 'q', 2) },
    ['https://*.corp.test', 'https://b.test'],
    ['h.test'],
  ],
])(
  '%s onto %j names %j beforehand, keeps %j, and gives one command that mends',
  async (flags, target, lost, kept) => {
    const { box, run, before } = await migrating(flags, target);
    expect(await run('--dry-run')).toMatchObject({ lost, kept });
    const result = await run();
    expect(result).toMatchObject({ code: 0, lost, kept, mend: [expect.any(String)] });
    await box.must('sh', ['-c', result.mend[0]]);
    expect(await gets(box)).toEqual(before);
  },
);

test.each([
  ['--move --switch --on-conflict skip', { 'b.test': { password: 'other' } }, ['https://b.test']],
  ['--switch', { 'https://bob@h.test': login('bob', 'q', 2) }, ['https://h.test']],
  ['--switch', { 'a.corp.test': { password: 'other' } }, ['https://a.corp.test']],
])('%s onto %j would lose %j, so it changes nothing until its fix is pasted', async (flags, target, lost) => {
  const { box, run, before } = await migrating(flags, target);
  const files = () => ['a', "b's store", '.gitconfig'].map((name) => box.read(name));
  const untouched = files();
  expect(await run('--dry-run')).toMatchObject({ code: 0, lost });
  const { code, error } = await run('--yes');
  expect([code, error.reason, files()]).toEqual([1, 'answers-lost', untouched]);
  await box.must('sh', ['-c', `${error.fixes[1].command} --yes`]);
  expect(await run()).toMatchObject({ code: 0, switched: true, lost: [] });
  expect(await gets(box)).toEqual(before);
});

needs('script')('at a terminal, a person may accept a lost answer, and Enter does not', async () => {
  const { box, before } = await migrating('', { 'https://bob@h.test': login('bob', 'q', 2) });
  for (const [reply, code, first] of [
    ['\r', 1, before[0]],
    ['y\r', 0, 'username=bob\npassword=q'],
  ]) {
    const terminal = new Terminal(box, `multi migrate --to "ejson -f \\"b's store\\"" --switch --yes`);
    await terminal.answer('[y/N]', reply);
    expect([await terminal.exitCode, (await gets(box))[0]]).toEqual([code, first]);
  }
});

test('--host with --switch gives that host alone to the target, where git then saves too', async () => {
  const { box, run, before } = await migrating('--host h.test --move --switch', {});
  expect(await run()).toMatchObject({ code: 0, switched: true, lost: [] });
  expect(await gets(box)).toEqual(before);
  await box.must('git', ['credential', 'approve'], { input: 'url=https://cy:new@h.test\n' });
  expect(Object.keys(await contents(box, '-f', 'a')).sort()).toEqual(['*.corp.test', 'b.test']);
  expect(Object.keys(await contents(box, '-f', "b's store"))).toContain('https://cy@h.test');
});
