// Two accounts on a real Gitea: ann with the organisation hobby, and work with acme.
import { Gitea, needs, useCurrentGit } from '@git-credential-multi/testing';
import { afterAll, describe, expect } from 'vitest';
import { fixIn, sh } from '../commands/pasting';
import { MultiBox } from '../commands/rig';

const test = needs('gitea', 'git-lfs', 'ssh-keygen');

let starting: Promise<Gitea> | undefined;
afterAll(async () => (await starting)?.stop());

async function startForge() {
  const gitea = await Gitea.start();
  for (const [user, org] of [
    ['ann', 'hobby'],
    ['work', 'acme'],
  ]) {
    await gitea.addUser(user);
    await gitea.api(user, 'POST', 'orgs', { username: org });
  }
  return gitea;
}

let count = 0;

/** A laptop on which nothing but `multi setup` has run. */
async function laptop({ currentGit = false, agent = false } = {}) {
  const gitea = await (starting ??= startForge());
  const box = new MultiBox();
  if (currentGit) useCurrentGit(box);
  if (currentGit) expect(await sh(box, 'git --version')).toMatch(/ 2\.(5[5-9]|[6-9]\d)| [3-9]\./);
  box.env.GIT_TERMINAL_PROMPT = '0';
  await box.sshKey();
  await sh(box, `multi setup --yes; git lfs install; ${agent ? 'multi agent:start' : ''}`);

  /** Makes a repository with one commit, and gives its URL. */
  const repository = async (user: string, org: string, isPrivate = true) => {
    const name = `r${count++}`;
    await gitea.api(user, 'POST', `orgs/${org}/repos`, { name, private: isPrivate, auto_init: true });
    return `${gitea.origin}/${org}/${name}.git`;
  };
  const apiPath = (url: string) => `repos${new URL(url).pathname.replace('.git', '')}`;
  return {
    box,
    gitea,
    repository,
    async login(user: string, path = '', scopes?: string[]) {
      const token = await gitea.addToken(user, scopes);
      const result = await box.multi(['login', gitea.origin + path], { input: token.sha1 });
      expect(result.code, result.stderr).toBe(0);
      return { ...result, ...token };
    },
    invite: (owner: string, url: string, user: string, permission: string) =>
      gitea.api(owner, 'PUT', `${apiPath(url)}/collaborators/${user}`, { permission }),
    fork: async (user: string, url: string) =>
      (await gitea.api(user, 'POST', `${apiPath(url)}/forks`, {})).clone_url,
    /** Whose token git's last request carried, by git's own trace. */
    async userOf(args: string, tokens: Record<string, { sha1: string }>, cwd?: string) {
      const env = { GIT_TRACE_CURL: box.path('trace'), GIT_TRACE_REDACT: '0' };
      box.write('trace', '');
      const { code, stderr } = await box.run('git', args.split(' '), { env, cwd });
      const sent = [...box.read('trace').matchAll(/Authorization: Basic (\S+)/g)].at(-1)?.[1] ?? '';
      const user = Object.keys(tokens).find((name) => atob(sent).endsWith(`:${tokens[name].sha1}`));
      return {
        code,
        user,
        said: stderr.split('\n').filter((line) => line.startsWith('git-credential-multi')),
      };
    },
  };
}

describe.each([
  { git: "the system's git", agent: false },
  { git: "the system's git", agent: true },
  { git: 'a current git', currentGit: true, agent: false },
  { git: 'a current git', currentGit: true, agent: true },
])('with $git, agent: $agent', (variant) => {
  test('after two logins, clone, fetch, push, submodules and git-lfs work for both accounts', async () => {
    const { box, repository, login } = await laptop(variant);
    const [game, app] = [await repository('ann', 'hobby'), await repository('work', 'acme')];
    await login('ann');
    await login('work');
    const before = await box.json('list');

    const { code, stderr } = await box.run('sh', [
      '-ec',
      `for url in ${game} ${app}; do
        git clone -q $url one && cd one
        git lfs track '*.bin' >/dev/null && echo "large $url" >big.bin && git add . && git commit -qm large
        git push -q && git fetch -q && cd .. && rm -rf one
      done
      git clone -q ${app} app && cd app
      git submodule -q add ${game} game && git commit -qm submodule && git push -q && cd ..
      git clone -q --recurse-submodules ${app} again && cd again/game
      git commit -q --allow-empty -m inner && git push -q origin HEAD:main
      rm -rf ../../again/.git/modules/game/lfs/objects && git lfs fetch --all >/dev/null 2>&1`,
    ]);
    expect({ code, said: stderr.match(/^git-credential-multi.*/gm) }, stderr).toEqual({
      code: 0,
      said: null,
    });
    expect(box.read('again/big.bin')).toBe(`large ${app}\n`);
    expect(box.read('again/game/big.bin')).toBe(`large ${game}\n`);
    expect(await box.json('list')).toEqual(before);
  });

  test('a push goes by the account that can write, to a public repository and to a fork', async () => {
    const { box, repository, login, fork, invite, userOf } = await laptop(variant);
    const [open, closed] = [await repository('work', 'acme', false), await repository('work', 'acme')];
    await invite('work', closed, 'ann', 'read');
    const tokens = { ann: await login('ann'), work: await login('work') };
    await sh(box, `git clone -q ${open} open; git clone -q ${closed} closed 2>/dev/null`);
    await sh(box, `git remote add fork ${await fork('ann', open)}`, 'open');

    const push = (remote: string, cwd: string) =>
      userOf(`-c a.b=c push ${remote} HEAD:refs/heads/new`, tokens, cwd);
    expect(await push('origin', 'open')).toEqual({ code: 0, user: 'work', said: [] });
    expect(await push('fork', 'open')).toEqual({ code: 0, user: 'ann', said: [] });
    expect(await userOf('fetch', tokens, 'closed')).toEqual({ code: 0, user: 'ann', said: [] });
    expect(await push('origin', 'closed')).toEqual({ code: 0, user: 'work', said: [] });
  });

  test("the user in a remote's URL decides, and its failure erases no other account", async () => {
    const { box, repository, login, invite, userOf } = await laptop(variant);
    const app = await repository('work', 'acme');
    await invite('work', app, 'ann', 'write');
    const tokens = { ann: await login('ann'), work: await login('work') };
    const as = (user: string) => userOf(`ls-remote ${app.replace('//', `//${user}@`)}`, tokens);

    expect(await as('work')).toEqual({ code: 0, user: 'work', said: [] });
    expect(await as('ann')).toEqual({ code: 0, user: 'ann', said: [] });
    expect(await as('stranger')).toMatchObject({ code: 128, user: undefined });
    expect((await box.json('list')).entries.filter(({ signIn }) => signIn)).toHaveLength(2);
  });
});

test('where both accounts can, git says once which it took, and the fix chooses the other', async () => {
  const { box, repository, login, invite, userOf } = await laptop();
  const app = await repository('work', 'acme');
  await invite('work', app, 'ann', 'write');
  const tokens = { ann: await login('ann'), work: await login('work') };

  const first = await userOf(`clone ${app} app`, tokens);
  expect(first).toEqual({
    code: 0,
    user: 'ann',
    said: [expect.stringMatching(/uses the account ann .* work can/)],
  });
  expect(await userOf('push', tokens, 'app')).toEqual({ code: 0, user: 'ann', said: [] });
  await sh(box, fixIn(first.said[0]));
  expect(await userOf('push', tokens, 'app')).toEqual({ code: 0, user: 'work', said: [] });
  await sh(box, 'multi use --unset', 'app');
  expect(await userOf('fetch', tokens, 'app')).toEqual({ code: 0, user: 'ann', said: [] });
});

test('doctor asks afresh, so git follows a change of access', async () => {
  const { box, gitea, repository, login, invite, userOf } = await laptop();
  const app = await repository('work', 'acme');
  await invite('work', app, 'ann', 'write');
  const tokens = { ann: await login('ann'), work: await login('work') };
  await userOf(`clone ${app} app`, tokens);
  await gitea.api('work', 'DELETE', `repos${new URL(app).pathname.replace('.git', '')}/collaborators/ann`);
  expect(await userOf('fetch', tokens, 'app')).toMatchObject({ code: 128, user: 'ann' });

  expect(await sh(box, 'multi doctor', 'app')).toContain(
    `a push to ${app} uses work, by step 3: the server says that ann has no access, work can push`,
  );
  expect(await userOf('fetch', tokens, 'app')).toEqual({ code: 0, user: 'work', said: [] });
});

test('after a rejection the other account takes over', async () => {
  const { gitea, repository, login, invite, userOf } = await laptop();
  const app = await repository('work', 'acme');
  await invite('work', app, 'ann', 'write');
  const tokens = { ann: await login('ann'), work: await login('work') };
  await userOf(`ls-remote ${app}`, tokens);
  await gitea.api('ann', 'DELETE', `users/ann/tokens/${tokens.ann.id}`);

  expect(await userOf(`ls-remote ${app}`, tokens)).toMatchObject({ code: 128, user: 'ann' });
  expect(await userOf(`ls-remote ${app}`, tokens)).toMatchObject({ code: 0, user: 'work' });
});

test('a token that may not read its user neither outranks the account nor replaces another such token', async () => {
  const { repository, login, invite, userOf } = await laptop();
  const [game, app] = [await repository('ann', 'hobby'), await repository('work', 'acme')];
  await invite('ann', game, 'work', 'write');
  const tokens = { ann: await login('ann'), nameless: await login('work', '', ['write:repository']) };
  expect(await userOf(`ls-remote ${game}`, tokens)).toMatchObject({ code: 0, user: 'ann' });
  expect(await userOf(`ls-remote ${app}`, tokens)).toMatchObject({ code: 0, user: 'nameless' });

  const more = { ...tokens, forHobby: await login('ann', '/hobby', ['write:repository']) };
  expect(await userOf(`ls-remote ${game}`, more)).toMatchObject({ code: 0, user: 'forHobby' });
  expect(await userOf(`ls-remote ${app}`, more)).toMatchObject({ code: 0, user: 'nameless' });
});
