// A first sign-in to a real Gitea, by password.
import { Gitea, needs, Terminal, useCurrentGit } from '@git-credential-multi/testing';
import { createHmac } from 'node:crypto';
import { hostname } from 'node:os';
import { afterAll, expect } from 'vitest';
import { fixIn, sh } from '../commands/pasting';
import { ourLines } from './provider';
import { Browser, SignInBox } from './rig';

const test = needs('gitea', 'git-lfs', 'script');
const OK = { code: 0, stderr: '' };

let starting: Promise<Gitea> | undefined;
afterAll(async () => (await starting)?.stop());
let count = 0;

/** A new user with a private repository. */
async function newUser() {
  const gitea = await (starting ??= Gitea.start());
  const user = `user${count++}`;
  await gitea.addUser(user);
  await gitea.api(user, 'POST', 'user/repos', { name: 'app', private: true, auto_init: true });
  const box = await new SignInBox().use();
  await box.sshKey();
  const tokens = () => gitea.api(user, 'GET', `users/${user}/tokens`);
  return {
    gitea,
    box,
    user,
    password: gitea.passwordOf(user),
    url: `${gitea.origin}/${user}/app.git`,
    tokens,
  };
}

async function signedInBrowser(gitea: Gitea, user: string) {
  const browser = new Browser();
  await browser.go(`${gitea.origin}/user/login`, { user_name: user, password: gitea.passwordOf(user) });
  return browser;
}

/** RFC 6238. */
function oneTimeCode(base32: string): string {
  const bits = [...base32].map((one) =>
    'ABCDEFGHIJKLMNOPQRSTUVWXYZ234567'.indexOf(one).toString(2).padStart(5, '0'),
  );
  const key = Buffer.from(
    bits
      .join('')
      .match(/.{8}/g)
      .map((byte) => parseInt(byte, 2)),
  );
  const step = Buffer.alloc(8);
  step.writeUInt32BE(Math.floor(Date.now() / 30_000), 4);
  const mac = createHmac('sha1', key).update(step).digest();
  return String((mac.readUInt32BE(mac[19] & 15) & 0x7fffffff) % 1e6).padStart(6, '0');
}

for (const isCurrent of [false, true]) {
  test(`after setup, a first clone asks for the password and then pushes, with ${isCurrent ? 'a current' : "the system's"} git`, async () => {
    const { box, user, password, url, tokens } = await newUser();
    if (isCurrent) useCurrentGit(box);
    const terminal = new Terminal(box, `multi setup --yes && git clone -q ${url}`);
    await terminal.answer('Username: ', `${isCurrent ? `${user}@h.test` : user}\r`);
    await terminal.answer('Password for', `${password}\r`);
    expect(await terminal.exitCode, terminal.screen).toBe(0);
    await sh(box, 'git commit -q --allow-empty -m two; git push -q', 'app');

    expect(await tokens()).toMatchObject([
      { name: expect.stringContaining(hostname()), scopes: ['write:repository', 'read:user'] },
    ]);
    expect(await box.entry()).toMatchObject({ username: user, $forge: 'gitea' });
    expect(terminal.screen + (await box.multi('export')).stdout).not.toContain(password);
    expect(box.opened).toEqual([]);
  });
}

test('two-factor authentication asks for its code, at a terminal and on stdin', async () => {
  const { gitea, box, user, password, url } = await newUser();
  const browser = await signedInBrowser(gitea, user);
  const page = await browser.go(`${gitea.origin}/user/settings/security/two_factor/enroll`);
  const [secret] = /\b[A-Z2-7]{32,}\b/.exec(page.body);
  const _csrf = /name="_csrf" value="([^"]*)"/.exec(page.body)?.[1] ?? '';
  await browser.go(page.url, { _csrf, passcode: oneTimeCode(secret) });

  const login = (input: string) => box.multi(`login ${url} -u ${user} --password-stdin`, { input });
  expect(await login(password)).toMatchObject({ code: 4, stderr: expect.stringContaining('one-time code') });
  expect((await login(`${password}\r\n${oneTimeCode(secret)}\r\n`)).code).toBe(0);
  await box.must('multi', ['logout', url, '--yes']);

  const terminal = new Terminal(box, `multi login ${url} -u ${user}`);
  await terminal.answer('Password for', `${password}\r`);
  await terminal.answer('One-time code', `${oneTimeCode(secret)}\r`);
  expect(await terminal.exitCode, terminal.screen).toBe(0);
  expect(await box.fetch(url)).toMatchObject(OK);
});

test('a login that cannot fetch the repository keeps the old one, and leaves no token behind', async () => {
  const { gitea, box, user, password, url, tokens } = await newUser();
  await box.must('multi', ['login', url, '-u', user, '--password-stdin'], { input: password });
  const before = await box.entries();
  const missing = url.replace('app.git', 'typo.git');
  const typo = await box.multi(`login ${missing} -u ${user} --password-stdin`, { input: password });
  expect([typo.code, typo.stderr]).toEqual([4, expect.stringContaining('answers 404')]);
  expect(await tokens()).toHaveLength(1);

  const { sha1 } = await gitea.addToken(user, ['read:user']);
  expect((await box.multi(`login ${url}`, { input: sha1 })).stderr).toContain('lacks a scope');
  expect(await box.entries()).toEqual(before);
});

test('a revoked token is named, and the advice signs in again', async () => {
  const { gitea, box, user, password, url, tokens } = await newUser();
  await box.must('multi', ['login', url, '-u', user, '--password-stdin'], { input: password });
  await gitea.api(user, 'DELETE', `users/${user}/tokens/${(await tokens())[0].id}`);
  const [line] = ourLines((await box.fetch(url)).stderr);
  const terminal = new Terminal(box, fixIn(line));
  await terminal.answer(`Password for ${user}`, `${password}\r`);
  expect(await terminal.exitCode, terminal.screen).toBe(0);
  expect(await box.fetch(url)).toMatchObject(OK);
});

test('an app that was allowed with other scopes is refused with the way out, and git-lfs outlives its token', async () => {
  const { gitea, box, user, url } = await newUser();
  const { client_id } = await gitea.api(user, 'POST', 'user/applications/oauth2', {
    name: 'app',
    redirect_uris: ['http://127.0.0.1/'],
    confidential_client: false,
  });
  const browser = await signedInBrowser(gitea, user);
  const consent = async (start: URL) => {
    const page = await browser.go(start);
    const form = page.body.slice(page.body.lastIndexOf('<form', page.body.indexOf('/login/oauth/grant')));
    return page.url.origin === gitea.origin && browser.submit({ ...page, body: form }, { granted: 'true' });
  };
  expect((await box.login(`${url} --client-id ${client_id}`, consent)).code).toBe(0);
  const other = await box.login(`${url} --scopes read:repository`, consent);
  expect(other.stderr).toContain(`revoke it at ${gitea.origin}/user/settings/applications`);

  await sh(box, `git clone -q ${url}; cd app; git lfs install; git lfs track '*.bin'; echo big >a.bin`);
  await sh(box, 'git add .; git commit -qm big', 'app');
  await box.change({ password: 'ended' });
  const { code, stderr } = await box.run('git', ['lfs', 'push', 'origin', 'HEAD'], { cwd: 'app' });
  expect([code, ourLines(stderr)]).toEqual([0, []]);
});
