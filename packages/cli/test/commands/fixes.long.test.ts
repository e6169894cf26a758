// Each fix that is a command is pasted as it stands, and must make its finding go.
import { needs, SETUP_LINE } from '@git-credential-multi/testing';
import { describe, expect, test } from 'vitest';
import { expectMended, fixIn, type Mending, paste, sh } from './pasting';
import { login, MultiBox } from './rig';

const STORE = "bob's store";
const FLAGS = `-f ~/"${STORE}"`;
const LINE = `${SETUP_LINE} --backend ejson ${FLAGS}`;
const SAVE = `echo url=https://ann:p@h.test | git-credential-multi ${FLAGS} store`;
const add = (key: string, value: string) =>
  `git config --global --add credential.${key} '${value.replaceAll("'", "'\\''")}'`;

/** How git and `doctor` come to a store that is not the default. */
const WAYS = {
  'named by flags': { setup: 'multi setup --yes', flags: FLAGS },
  'of a --url line': { setup: `multi setup --yes && multi setup --yes --url w.test ${FLAGS}`, flags: '' },
  'of the only line': { setup: `multi setup --yes ${FLAGS}`, flags: '' },
};

const pasting = needs('script', 'ssh-keygen');

/** A test for each row. Its first value goes into the name. */
const pastingEach =
  <Row extends [string, ...unknown[]]>(rows: Row[]) =>
  (name: string, body: (...row: Row) => Promise<void>) => {
    for (const row of rows) pasting(name.replace('%s', row[0]), () => body(...row));
  };

describe.each(Object.entries(WAYS))('on a store %s', (_, { setup, flags }) => {
  const by = `multi doctor ${flags}`;

  pasting('the fixes for its entries and files', async () => {
    const box = new MultiBox();
    await sh(box, setup);
    box.write(
      'in.json',
      JSON.stringify({
        'plain.test': { username: 'ann', password: 'p' },
        // Its name is masked, and so is that of the valid one below.
        'https://gitlab+deploy-token-1001@d.test': {
          ...login('gitlab+deploy-token-1001', 'old'),
          password_expiry_utc: '1',
        },
        'https://gitlab+deploy-token-1002@d.test': login('gitlab+deploy-token-1002', 'valid'),
      }),
    );
    await sh(box, `multi import in.json ${FLAGS}; cp "${STORE}" "${STORE} (1)"; chmod 644 "${STORE}"`);
    await expectMended(box, 'loose-mode', { by });
    await expectMended(box, 'conflict-copy', { by, fill: (command) => `${command} && rm "${STORE} (1)"` });
    await expectMended(box, 'expired', {
      by,
      pick: 1,
    });
    expect(await sh(box, `multi token d.test ${FLAGS}`)).toBe('valid\n');
    box.env.EDITOR = box.script(
      'editor',
      `sed -i.old 's|"plain.test"|"https://plain.test"|' "$1"; rm "$1.old"`,
    );
    await expectMended(box, 'plain-http', { by });

    box.write('.netrc', 'machine n.test login ned password p\n');
    await expectMended(box, 'plaintext-file', { by, fill: (command) => `${command} && rm .netrc` });
    const imported = await sh(box, `multi list ${flags}`);
    expect(imported).toContain('n.test');
  });

  pasting('the fixes for its keys', async () => {
    const box = new MultiBox();
    await box.sshKey();
    await sh(box, `${setup}; ${SAVE}; multi keys:add ${await box.sshKey('bob')}.pub ${FLAGS}`);
    await sh(box, 'rm -r .config/git-credential-multi/ejson');
    await expectMended(box, 'untrusted', { by });
    await sh(box, 'rm -r .config/git-credential-multi/ejson');
    const { error } = JSON.parse((await box.run('sh', ['-c', `multi setup --yes --json ${FLAGS}`])).stdout);
    expect(error.reason).toBe('untrusted');
    await paste(box, error.fixes[0].command);
    await sh(box, `multi setup --yes ${FLAGS}`);
  });

  pasting('the fix for the original format', async () => {
    const box = new MultiBox();
    await box.sshKey('.ssh/id_rsa', '-t', 'rsa', '-b', '2048', '-m', 'PEM');
    const encrypt = `process.stdout.write(crypto.publicEncrypt(fs.readFileSync('.ssh/id_rsa'), Buffer.from('{}')))`;
    box.write(STORE, await box.must('node', ['-e', encrypt]));
    await sh(box, setup);
    await expectMended(box, 'original-format', { by });
  });
});

pastingEach<[string, string, Mending?]>([
  ['not-set-up', SAVE, { by: `multi doctor ${FLAGS}` }],
  ['program-missing', add('https://w.test.helper', `/gone/git-credential-multi ${FLAGS}`)],
  ['gui-fails', add('w.test.helper', `multi ${FLAGS}`)],
  ['no-merge-driver', `multi setup --yes --url w.test -f dots/store; git init -q dots`],
  ['two-writers', `${SAVE}; multi setup --yes; ${add('helper', `${LINE} --read-only`)}`],
  ['two-writers', `${SAVE}; multi setup --yes; ${add('helper', LINE)}`],
  ['two-writers', [add('gh.test.helper', ''), add('gh.test.helper', '!:'), add('helper', LINE)].join('\n')],
])('the fix for "%s"', async (problem, provoke, mending) => {
  const box = new MultiBox();
  await sh(box, provoke);
  await expectMended(box, problem, mending);
  // None of them may leave the store for the default one.
  expect(box.read('.gitconfig')).toMatch(/s store|dots\/store/);
});

pastingEach<[string, string, Mending?]>([
  ['before any setup', add('helper', 'store'), { by: `multi doctor ${FLAGS}` }],
  ['as setup reports it', add('helper', 'store'), { by: `multi setup --yes ${FLAGS}` }],
  ['that no helper reads', `multi setup --yes ${FLAGS}`],
  [
    'beside a line that only reads',
    `${SAVE}; ${add('helper', 'store')}; multi setup --yes --read-only ${FLAGS}`,
  ],
  [
    'of one host',
    `multi setup --yes ${FLAGS}; ${add('p.test.helper', '')}; ${add('p.test.helper', 'store')}`,
  ],
  [
    'of one repository',
    `multi setup --yes ${FLAGS}; git init -q repo; mkdir repo/deep; mv .git-credentials repo/.git/own
     git -C repo config credential.helper 'store --file .git/own'`,
    { cwd: 'repo/deep' },
  ],
])('the fix for a plaintext file %s', async (_, provoke, mending) => {
  const box = new MultiBox();
  box.write('.git-credentials', 'https://pat:plain@p.test\n');
  await sh(box, provoke);
  await expectMended(box, 'in plaintext', mending);
  expect(await box.gitGets('https://p.test', { cwd: mending?.cwd })).toBe('pat:plain');
  expect([box.exists('.git-credentials'), box.read('.gitconfig')]).toEqual([
    false,
    expect.stringContaining('s store'),
  ]);
});

pasting("the command that opens a repository's config works from any of its folders", async () => {
  const box = new MultiBox();
  await sh(
    box,
    `multi setup --yes; git init -q repo; mkdir repo/deep; git -C repo config credential.helper ''`,
  );
  box.env.GIT_EDITOR = box.script('editor', 'git config --file "$1" --unset credential.helper');
  await expectMended(box, 'helper-dropped', { cwd: 'repo/deep' });
});

pastingEach<[string]>([['--move'], ['--move --host h.test']])(
  'the fix for a %s that left git on the emptied store',
  async (flags) => {
    const box = new MultiBox();
    await sh(box, `multi setup --yes ${FLAGS}; ${SAVE}`);
    const { stderr } = await box.run('sh', ['-c', `multi migrate --to "ejson -f 'new store'" ${flags}`]);
    await sh(box, fixIn(stderr));
    expect(await box.gitGets('https://h.test')).toBe('ann:p');
  },
);

pasting(
  'setup names the key to back up, and without it the fix starts anew and keeps the old file',
  async () => {
    const box = new MultiBox();
    const key = await box.sshKey();
    expect(await sh(box, `multi setup --yes ${FLAGS}; ${SAVE}`)).toMatch(
      new RegExp(`opens with ${key} .*Back up that key`),
    );
    const old = box.read(STORE);
    box.write(`${STORE}.locked`, 'an earlier one');
    await sh(box, 'mv .ssh found-later');
    await box.sshKey();
    expect(
      (await box.run('git', ['credential', 'fill'], { input: 'url=https://h.test\n' })).stderr,
    ).toContain('start anew');
    await expectMended(box, 'no-key');
    await sh(box, SAVE.replace('ann:p', 'ann:new'));
    expect(await box.gitGets('https://h.test')).toBe('ann:new');
    expect([box.read(`${STORE}.locked`), box.read(`${STORE}.locked2`)]).toEqual(['an earlier one', old]);
  },
);

test('doctor says how the logins of an unknown helper before ours come over', async () => {
  const box = new MultiBox();
  box.script('bin/git-credential-vault', 'echo username=lee; echo password=kept');
  box.env.PATH += `:${box.path('bin')}`;
  await sh(box, `${add('helper', 'vault')}; multi setup --yes ${FLAGS}`);
  const { fixes } = (await box.json('doctor')).findings.find(({ id }) => id === 'two-writers');
  await sh(box, fixes[1].command.replace('URL', 'https://l.test'));
  expect(await sh(box, `multi list ${FLAGS}`)).toContain('https://lee@l.test');
});

test('the hints of import and setup go to the store that was named', async () => {
  const box = new MultiBox();
  box.write('new', 'https://ann:new@h.test\n');
  const said = await sh(box, `${SAVE}; multi import new --on-conflict overwrite ${FLAGS}`);
  const [restore, setup] = said
    .split('\n')
    .filter((line) => line.includes('"multi '))
    .map(fixIn);
  expect(await sh(box, restore)).toContain('https://ann@h.test');
  await sh(box, `${setup} --yes`);
  await sh(box, fixIn(await sh(box, 'multi setup --yes -f other')));
  expect(await box.gitGets('https://h.test')).toBe('ann:new');
});

pasting("the fix for a secret in git's config", async () => {
  const box = new MultiBox();
  await sh(
    box,
    `multi setup --yes; git config --global http.https://x.test.extraHeader 'Authorization: Bearer t0k'`,
  );
  await expectMended(box, 'plaintext-config', {
    by: `multi doctor ${FLAGS}`,
    pick: 1,
    fill: (command) => `${command} && git config --global --remove-section http.https://x.test`,
  });
  expect(await sh(box, `multi list ${FLAGS}`)).toContain('https://x.test');
});

pasting("the fix for an agent's folder that others can enter", async () => {
  const box = new MultiBox();
  box.env.XDG_RUNTIME_DIR = box.path('my run');
  await sh(box, 'mkdir -m 700 "my run"; mkdir -m 777 "my run/git-credential-multi"');
  const { stderr } = await box.multi('agent start');
  await sh(box, `${/run "(.*)"/.exec(stderr)[1]}; multi agent start; multi agent stop`);
});

pasting("the fix for a plugin that takes another's backend name", async () => {
  const box = new MultiBox();
  box.env.npm_config_offline = 'true';
  const multi = { interface: 1, backends: { ejson: './backend.js' } };
  box.write('twin/package.json', JSON.stringify({ name: 'twin', version: '1.0.0', oclif: {}, multi }));
  box.write('twin/backend.js', "module.exports = { summary: 'x', options: {}, open() {} };");
  await box.multi('plugins link twin');
  await expectMended(box, 'bad-plugin');
});
