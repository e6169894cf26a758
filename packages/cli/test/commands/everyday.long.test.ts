import { needs, startGitServer, Terminal } from '@git-credential-multi/testing';
import { expect, test } from 'vitest';
import { fixIn } from './pasting';
import { login, MultiBox } from './rig';

const sh = (box: MultiBox, script: string, cwd?: string) => box.must('sh', ['-ec', script], { cwd });

async function warnings(box: MultiBox, cwd?: string) {
  const { findings } = JSON.parse((await box.multi('doctor --json', { cwd })).stdout);
  return findings.filter(({ level, message }) => level !== 'ok' && !message.includes('GUI client'));
}

test('token prints the very secret that git would get, and nothing else', async () => {
  const box = await new MultiBox().use("multi -f ~/own --also 'ejson'");
  const password = ' grün\t"multi list" \udcfc';
  await box.fill({
    'https://*.corp.test': { authtype: 'Bearer', credential: 'wide', password_expiry_utc: '2099-01-31' },
    'https://old.test': { username: 'ann', password: 'old', password_expiry_utc: '1' },
    'https://bob@h.test': login('bob', 'second'),
  });
  await box.helper(['-f', 'own', 'store'], { username: 'ann', password });
  expect(await box.multi('token h.test')).toEqual({ code: 0, stdout: `${password}\n`, stderr: '' });
  expect(await box.json('token bob@h.test')).toEqual({
    token: 'second',
    username: 'bob',
    scheme: 'Basic',
    expires: null,
  });
  expect(await box.json('token a.corp.test')).toEqual({
    token: 'wide',
    username: null,
    scheme: 'Bearer',
    expires: '2099-01-31T00:00:00.000Z',
  });
  for (const words of ['token none.test', 'token http://h.test', 'token old.test', 'token bob@h.test -f own'])
    expect(await box.multi(words), words).toMatchObject({ code: 1, stdout: '' });
  expect(await box.multi('token')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('no remote here'),
  });
});

test('which and token take the remote that git would fetch from, or the one that is named', async () => {
  const box = await new MultiBox().use();
  await box.fill({ 'https://ann@a.test': login('ann', 'one'), 'https://bob@b.test': login('bob', 'two') });
  await sh(
    box,
    `git init -q -b main work; cd work; git remote add origin https://a.test/app.git; git remote add fork short:app.git
    git config url.https://b.test/.insteadOf short:`,
  );
  const said = (words: string) => sh(box, `multi ${words}`, 'work');
  expect(await said('which')).toContain('answers as ann');
  expect(await said('which origin')).toContain('answers as ann');
  expect(await said('token fork')).toBe('two\n');
  await sh(box, 'git config branch.main.remote fork', 'work');
  expect(await said('which')).toContain('answers as bob');
});

test("where only an includeIf names an account, doctor and which say so, and the fix keeps that folder's", async () => {
  const box = await new MultiBox().use();
  for (const username of ['job', 'ann']) await box.helper(['store'], { username, password: username });
  const [plain] = await warnings(box);
  expect(plain.fix).toContain('"multi use ann https://h.test"');
  await sh(
    box,
    `git init -q work; git config --file job.inc credential.username job
    git config --global 'includeIf.gitdir:~/work/.path' job.inc`,
  );
  expect(await warnings(box, 'work')).toEqual([]);
  const [{ message, fix }] = await warnings(box);
  expect(message).toContain('git uses the newest login, ann, and not job');
  expect((await box.multi('which h.test')).stdout).toContain(fix);

  await sh(box, fixIn(fix));
  await box.helper(['store'], { username: 'job', password: 'newer' });
  expect(await warnings(box)).toEqual([]);
  expect(await box.gitGets('https://h.test')).toBe('ann:ann');
  expect(await box.gitGets('https://h.test', { cwd: 'work' })).toBe('job:newer');
});

needs('script')('a token that runs out gets a warning, then a reason, and the fix renews it', async () => {
  const box = await new MultiBox().use('multi -f "$HOME/my store"');
  const server = await startGitServer(box);
  const add = (when: string) =>
    box.must('multi', ['add', server.origin, '-u', 'ann', '--password-stdin', '--expires', when], {
      input: 'old',
    });
  await add('8d');
  expect(await warnings(box)).toEqual([]);
  await add('6d');
  expect(await warnings(box)).toMatchObject([{ message: expect.stringContaining('expires in 6 days') }]);

  box.env.EDITOR = box.script('editor', `sed -i 's/_utc": "[0-9]*/_utc": "1000/' "$1"`);
  await box.must('multi', ['edit']);
  const { stderr } = await box.run('git', ['ls-remote', server.url]);
  const terminal = new Terminal(box, fixIn(stderr));
  await terminal.answer('Username', '\r');
  await terminal.answer('Password or token', `${server.password}\r`);
  expect(await terminal.exitCode).toBe(0);
  await box.must('git', ['ls-remote', server.url]);
  expect(await warnings(box)).toEqual([]);
});

test('a line keeps its flags when its store becomes an --also, and logout says where a login is', async () => {
  const box = new MultiBox();
  await sh(
    box,
    'multi setup --yes --sign-in --keep-erased 3; echo url=https://ann:p@h.test | git credential approve',
  );
  await sh(box, 'multi setup --yes -f own --also ejson');
  expect(await box.helpers()).toEqual([expect.stringMatching(/own --also ejson --sign-in --keep-erased 3$/)]);
  await sh(box, `${fixIn((await box.multi('logout h.test')).stderr)} --yes`);
  expect(await box.gitGets('https://h.test')).toBeUndefined();
});
