import { Gnupg, needs, Sandbox, Terminal } from '@git-credential-multi/testing';
import { truncateSync, watch } from 'node:fs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { contents, fill, multi } from './fixtures';

const ANN = 'https://ann@h.test';

async function passwords(box: Sandbox): Promise<Record<string, unknown>> {
  const entries = Object.entries(await contents(box));
  return Object.fromEntries(entries.map(([key, entry]) => [key, entry.password ?? entry.credential]));
}

test('with no FILE it finds what the user has, and says what is safe to delete', async () => {
  const box = new Sandbox();
  box.write('.git-credentials', 'https://ann:first@h.test\r\n');
  box.write('.config/git/credentials', 'https://ann:second@h.test\nhttps://bob:b@h.test\n');
  box.write('work', 'https://ann:w@work.test\n');
  box.write('_netrc', Buffer.from('\ufeffmachine n.test login ann password "two words"\r\n', 'utf16le'));
  box.write('.netrc', 'default login ann password s3cret\n');
  box.write('.credentials.json', '{ "j.test": { "password": "j" } }');
  box.write(
    '.gitconfig',
    '[credential]\nhelper = store --file ~/work\n[http "https://t.test/"]\nextraHeader = "Authorization: Bearer t"\n',
  );
  await box.must('git', ['init', '-q']);
  await box.must('git', ['config', 'http.https://repo.test.extraHeader', 'Authorization: Bearer r']);

  expect(await multi(box, 'import')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('pass --yes'),
  });
  expect(box.exists('.credentials.json.enc')).toBe(false);
  const { code, stdout, stderr } = await multi(box, 'import', '--yes');
  expect([code, stdout, ...stderr.split('\n', 2)]).toMatchInlineSnapshot(`
    [
      0,
      "~/work (git-credentials): 1 entry
    ~/.git-credentials (git-credentials): 1 entry
    ~/.config/git/credentials (git-credentials): 2 entries
    ~/.netrc (netrc): 0 entries
    ~/_netrc (netrc): 1 entry
    ~/.credentials.json (json): 1 entry
    ~/.gitconfig (git-config): 1 entry
    Verified in ejson:~/.credentials.json.enc: 6 added.
    ~/work is now safe to delete.
    ~/.git-credentials is now safe to delete.
    Keep ~/.config/git/credentials: not all of it was imported.
    Keep ~/.netrc: not all of it was imported.
    ~/_netrc is now safe to delete, unless curl or another program needs it.
    ~/.credentials.json is now safe to delete.
    You can now remove the Authorization lines from ~/.gitconfig. Git must be 2.46 or later to get a bearer token from a helper.
    Git does not use this store yet, and will write plaintext again through its "store" helper; run "multi setup --take-over".
    ",
      "multi: ~/.config/git/credentials, line 1: ~/.git-credentials has another entry for https://ann@h.test, and comes first",
      "multi: ~/.netrc, line 1: the default entry is not imported, because it names no host",
    ]
  `);
  expect(await passwords(box)).toEqual({
    [ANN]: 'first',
    'https://bob@h.test': 'b',
    'https://ann@work.test': 'w',
    'https://ann@n.test': 'two words',
    'j.test': 'j',
    'https://t.test': 't',
  });
  expect(box.read('.git-credentials')).toBe('https://ann:first@h.test\r\n');
  const { reply } = await box.helper(['get'], { host: 't.test', 'capability[]': 'authtype' });
  expect(reply).toMatchObject({ authtype: 'Bearer', credential: 't' });
});

test('--json keeps its shape; a line that cannot be read fails the command, and the rest is imported', async () => {
  const box = new Sandbox();
  box.write('file', 'https://ann:a@h.test\nhttps://bob:s3@cret@h.test\n');
  const { code, stdout, stderr } = await multi(box, 'import', 'file', '--json');
  expect(JSON.parse(stdout)).toMatchInlineSnapshot(`
    {
      "dryRun": false,
      "entries": [
        {
          "action": "add",
          "key": "https://ann@h.test",
          "kind": "login",
        },
      ],
      "lost": [],
      "sources": [
        {
          "format": "git-credentials",
          "name": "~/file",
          "problems": [
            {
              "kind": "unreadable",
              "line": 2,
              "message": "it is unclear where the password ends and the host begins; in a username or password, write @ as %40, / as %2F, ? as %3F and # as %23",
            },
          ],
          "safeToDelete": false,
        },
      ],
      "store": "ejson:~/.credentials.json.enc",
    }
  `);
  expect([code, stderr]).toEqual([1, expect.stringContaining('multi: ~/file, line 2: ')]);
  expect(stderr).not.toContain('cret@');
  expect(await passwords(box)).toEqual({ [ANN]: 'a' });
});

test('a second import writes nothing, and a file with a skipped entry is not safe to delete', async () => {
  const box = new Sandbox();
  await fill(box, { 'h.test': { username: 'ci', password: 'c' } });
  box.write('file', 'https://ann:a@h.test\nhttps://bob:b@h.test\n');
  expect((await multi(box, 'import', 'file')).stderr).toContain(
    'the rule h.test instead of the imported logins',
  );
  const before = box.read('.credentials.json.enc');
  expect((await multi(box, 'import', 'file')).stdout).toContain(
    '2 already there.\n~/file is now safe to delete.',
  );
  box.write('file', 'https://ann:other@h.test\n');
  expect((await multi(box, 'import', 'file', '--on-conflict', 'skip')).stdout).toContain('Keep ~/file');
  expect(box.read('.credentials.json.enc')).toBe(before);

  await box.must('multi', ['import', 'file', '--on-conflict', 'newer']);
  expect(await passwords(box)).toMatchObject({ [ANN]: 'other' });
});

test('many hosts go into an ejson store in one write', async () => {
  const box = new Sandbox();
  box.write('file', Array.from({ length: 200 }, (_, i) => `https://ann:p@h${i}.test\n`).join(''));
  const names = [];
  const watcher = watch(box.home, (_, name) => names.push(name));
  onTestFinished(() => watcher.close());
  expect(await box.must('multi', ['import', 'file', '-f', 'store'])).toContain('200 added');
  box.write('end', '');
  await vi.waitFor(() => expect(names).toContain('end'), { timeout: 60_000 });
  expect(names.filter((name) => name === 'store')).toHaveLength(1);
});

test('what cannot be imported is refused in one line', async () => {
  const box = new Sandbox();
  truncateSync(box.write('huge', ''), 64 * 1024 * 1024 + 1);
  box.write('notes', 'my s3cret\n');
  box.write('old.enc', 'x');
  box.write('config', '[http]\n\textraHeader = "s3cret\n');
  const refusal = async (words: string) => {
    const { code, stderr } = await multi(box, 'import', ...words.split(' '));
    return `${code} ${stderr}`;
  };
  const cases = [
    'huge',
    'notes',
    'old.enc',
    'missing',
    'config',
    'https://a:s3cret@h.test',
    '--helper nope h.test',
  ];
  expect(await Promise.all(cases.map(refusal))).toMatchInlineSnapshot(`
    [
      "2 multi: cannot read ~/huge: it is larger than the limit of 64 MiB
    ",
      "2 multi: cannot tell the format of ~/notes; name it with --format, or for an encrypted store, see "multi migrate --help"
    ",
      "2 multi: cannot tell the format of ~/old.enc; name it with --format, or for an encrypted store, see "multi migrate --help"
    ",
      "2 multi: cannot read ~/missing: it does not exist; check the path
    ",
      "1 multi: ~/config, line 2: this is not valid in a git config file
    multi: there is nothing to import
    ",
      "2 multi: FILE cannot be a URL; to ask a helper, give --helper NAME
    ",
      "2 multi: there is no helper named nope; see "git help -a"
    ",
    ]
  `);
  const endless = await box.run('sh', ['-c', 'yes | multi import -']);
  expect(endless.stderr).toContain('multi: standard input is larger than the limit of 64 MiB\n');
});

needs('script')('on a terminal it shows what it found, and asks', async () => {
  const box = new Sandbox();
  box.write('.git-credentials', 'https://ann:s3cret@h.test\n');
  const terminal = new Terminal(box, 'multi import; test -e .credentials.json.enc || multi import');
  await terminal.answer('[Y/n]', 'n\r');
  await terminal.answer('[Y/n]', '\r');
  expect(await terminal.exitCode).toBe(0);
  expect(terminal.screen).toContain(`add     login  ${ANN}`);
  expect(terminal.screen).not.toContain('s3cret');
  expect(await passwords(box)).toEqual({ [ANN]: 's3cret' });
});

needs('script')('--helper asks only that helper, and never prompts', async () => {
  const box = new Sandbox();
  const spy = box.script('spy', 'touch "$HOME/asked"; echo username=spy; echo password=spy');
  box.write('.gitconfig', `[core]\naskPass = ${spy}\n[credential "https://none.test"]\nhelper = ${spy}\n`);
  box.write('other', 'https://ann:a@h.test\nhttps://bob:b@h.test\n');
  const urls = 'https://h.test/acme/app.git bob@h.test none.test';
  const terminal = new Terminal(box, `multi import --helper 'store --file ~/other' ${urls}`, {
    env: { GIT_ASKPASS: spy, SSH_ASKPASS: spy },
  });
  expect(await terminal.exitCode).toBe(1);
  expect(terminal.screen).toContain('multi: store: it gave nothing for https://none.test\n');
  expect(box.exists('asked')).toBe(false);
  expect(await passwords(box)).toEqual({ [ANN]: 'a', 'https://bob@h.test': 'b' });
});

test('--helper keeps a token and its expiry', async () => {
  const box = new Sandbox();
  const fields = { authtype: 'Bearer', credential: 't', password_expiry_utc: '9999999999' };
  const lines = Object.entries(fields).map((pair) => pair.join('='));
  const helper = box.script('token', `printf '%s\\n' 'capability[]=authtype' ${lines.join(' ')}`);
  const { code } = await multi(box, 'import', '--helper', helper, 'h.test');
  expect(code).toBe(0);
  expect((await contents(box))['https://h.test']).toEqual(expect.objectContaining(fields));
});

test("--helper does not file another host's answer", async () => {
  const box = new Sandbox();
  const helper = box.script('redirect', 'echo host=b.test; echo username=ann; echo password=s3cret');
  const { code, stderr } = await multi(box, 'import', '--helper', helper, 'h.test');
  expect([code, stderr]).toEqual([
    1,
    expect.stringContaining('its answer for https://h.test is for another host'),
  ]);
});

needs('gpg', 'pass')(
  "it reads Git Credential Manager's and gopass's entries, and not the gpg backend's",
  async () => {
    const box = new Sandbox();
    const gnupg = new Gnupg(box.home);
    onTestFinished(() => gnupg.stop());
    const insert = (name: string, input: string) => box.must('pass', ['insert', '-m', name], { input });
    await insert('git/https/h.test/ann', 'a\nservice=https://h.test\naccount=ann\n');
    await insert(
      'git/https/h.test/refresh_token/bob',
      'r\nservice=https://h.test/refresh_token\naccount=bob\n',
    );
    await insert('git/https/h.test/bob', 'short-lived\nservice=https://h.test\naccount=bob\n');
    await insert('git/g.test_8443/bob', 'b\nlogin: bob\nf\udcfcr die Arbeit\n');
    await insert('mail/h.test/ann', 'not for git\n');
    box.write('.password-store/git/bad.test/ann.gpg', 'damaged');
    await fill(box, { 'own.test': { password: 'o' } }, '--backend', 'gpg');

    const { code, stdout } = await multi(box, 'import', '--yes', '--json');
    expect(code).toBe(1);
    expect(
      JSON.parse(stdout).sources[0].problems.map(({ kind, message }) => [kind, message.split(': ')[0]]),
    ).toEqual([
      ['unreadable', 'git/bad.test/ann'],
      ['left-out', 'git/https/h.test/refresh_token/bob'],
      ['left-out', 'https://bob@h.test'],
    ]);
    expect(await passwords(box)).toEqual({ [ANN]: 'a', 'https://bob@g.test:8443': 'b' });
  },
);

needs(
  'gpg',
  'pass',
  'pinentry-tty',
  'script',
)('a locked gpg key is asked for on the terminal', async () => {
  const box = new Sandbox();
  const pinentry = (await box.must('sh', ['-c', 'command -v pinentry-tty'])).trim();
  const gnupg = new Gnupg(box.home, { passphrase: 'open sesame', pinentry });
  onTestFinished(() => gnupg.stop());
  await box.must('pass', ['insert', '-m', 'git/h.test/ann'], { input: 'a\nlogin: ann\n' });
  const terminal = new Terminal(box, 'multi import .password-store');
  await terminal.answer('Passphrase:', 'open sesame\r');
  expect(await terminal.exitCode).toBe(0);
  expect(await passwords(box)).toEqual({ [ANN]: 'a' });
});

test('--json says why no line could be read', async () => {
  const box = new Sandbox();
  box.write('list', 'https://\n');
  const { code, stdout } = await multi(box, 'import', 'list', '--json');
  expect([code, JSON.parse(stdout)]).toMatchObject([
    1,
    {
      error: { code: 'failed' },
      sources: [{ problems: [{ kind: 'unreadable', line: 1 }], safeToDelete: false }],
    },
  ]);
});
