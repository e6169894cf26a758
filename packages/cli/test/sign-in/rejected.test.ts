import { expect, test } from 'vitest';
import { ANN, startHost } from '../accounts/rig';
import { fixIn, sh } from '../commands/pasting';
import { login, MultiBox } from '../commands/rig';
import { ourLines } from './provider';

/** A server that turns down every token but those in `host.owners.hobby`. */
async function withLogin(line = 'multi') {
  const host = await startHost({ hidesRepositories: false });
  const box = await new MultiBox().use(line);
  box.env.GIT_TERMINAL_PROMPT = '0';
  const key = host.origin.replace('//', '//ann@');
  await box.fill({ [key]: login('ann', ANN) });
  const url = `${host.origin}/hobby/game.git`;
  const fetch = (...options: string[]) => box.run('git', [...options, 'ls-remote', url]);
  const warnings = async () =>
    (await box.json('doctor')).findings.filter(({ id }) => id === 'login-rejected');
  return { box, host, key, url, fetch, warnings };
}

test.each(['multi --keep-erased 0', 'multi --no-erase'])(
  'a rejected login is named once, and by doctor until it is replaced: %s',
  async (line) => {
    const { box, host, key, fetch, warnings } = await withLogin(line);
    host.owners.hobby = ['ghp_new'];
    const said = ourLines((await fetch()).stderr);
    expect(said).toEqual([expect.stringContaining(`turned down the login ${key}`)]);
    await box.must('multi', ['add', host.origin.replace('//', '//bob@'), '--password-stdin'], {
      input: 'other',
    });
    expect(await warnings()).toMatchObject([{ fix: expect.stringContaining(`"multi login ${key}"`) }]);

    await box.must('sh', ['-c', fixIn(said[0])], { input: 'ghp_new' });
    expect(await warnings()).toEqual([]);
    expect(await fetch()).toMatchObject({ code: 0, stderr: '' });
  },
);

test('a rejected login that is restored or removed is no longer reported', async () => {
  const { box, host, key, fetch, warnings } = await withLogin();
  host.owners.hobby = [];
  for (const command of [`restore ${key}`, `rm ${key} --yes`]) {
    await fetch();
    expect(await warnings()).toHaveLength(1);
    await sh(box, `multi ${command}`);
    expect(await warnings()).toEqual([]);
  }
});

test('a rejected login of an --also store is reported until an entry of your own answers', async () => {
  const { box, host, fetch, warnings } = await withLogin('multi -f ~/own.enc --also ejson');
  host.owners.hobby = ['ghp_new'];
  const [line] = ourLines((await fetch()).stderr);
  expect([line, await warnings()]).toMatchObject([expect.stringContaining('the account ann'), [{}]]);
  await box.must('sh', ['-c', `${fixIn(line)} --username bob --password-stdin`], { input: 'ghp_new' });
  expect([(await fetch()).code, await warnings()]).toEqual([0, []]);
});

test('a dead header in http.extraHeader does not cost the login that git never sent', async () => {
  const { box, host, url, fetch } = await withLogin();
  const add = `git config --global --add http.${host.origin}/.extraHeader`;
  await sh(box, `${add} 'X-Gate: open'; ${add} 'AUTHORIZATION: Basic ${btoa('x:dead')}'`);
  const { code, stderr } = await fetch();
  expect([code, await box.gitGets(url)]).toEqual([128, `ann:${ANN}`]);
  expect(ourLines(stderr)).toEqual([expect.stringMatching(/nothing was erased: .*http.extraHeader/)]);
  expect((await box.multi(`login ${url} -u ann`, { input: ANN })).stderr).toContain('http.extraHeader');

  await sh(box, fixIn(stderr));
  expect(await fetch()).toMatchObject({ code: 0, stderr: '' });
  expect(box.read('.gitconfig')).toContain('X-Gate');
});

test('login keeps the old token when the new one cannot fetch the repository', async () => {
  const host = await startHost();
  const box = await new MultiBox().use();
  const url = `${host.origin}/hobby/game.git`;
  await box.must('multi', ['login', url, '-u', 'ann'], { input: ANN });
  await sh(box, `git init -q game; git -C game remote add origin ${url}`);
  for (const words of [`login ${url} -u ann`, 'login -u ann']) {
    const refused = await box.multi(words, { input: 'ghp_other', cwd: 'game' });
    expect(refused).toMatchObject({ code: 4, stdout: '', stderr: expect.stringContaining('answers 404') });
    expect(await box.gitGets(url)).toBe(`ann:${ANN}`);
  }
});
