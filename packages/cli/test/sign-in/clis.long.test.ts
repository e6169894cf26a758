// The real gh and glab, signed in to fake forges behind a loopback proxy. az is a stand-in.
import { needs, Terminal, useCurrentGit } from '@git-credential-multi/testing';
import { delimiter } from 'node:path';
import { expect } from 'vitest';
import { PAT, startForge, TENANT } from './forge-fakes';
import { ourLines } from './provider';

const test = needs('gh', 'glab', 'gitea', 'openssl', 'script');
const OK = { code: 0, stderr: '' };
const HOST = 'git.corp.test';
const URL = `https://${HOST}/acme/app.git`;

async function withGh(line = 'multi') {
  const { box, forge } = await startForge('github', HOST, line);
  box.env.SSL_CERT_FILE = box.path('ca.pem');
  const names = { gho_ann: 'ann', gho_work: 'work' };
  for (const token of Object.keys(names)) forge.access.add(token);
  forge.routes[`GET ${HOST}/api/v3/user`] = ({ known, token, reply }) =>
    reply(known ? 200 : 401, { login: names[token] ?? 'ann' });
  const users = { ann: { oauth_token: 'gho_ann' }, work: { oauth_token: 'gho_work' } };
  box.write('.config/gh/hosts.yml', JSON.stringify({ [HOST]: { users, user: 'ann', ...users.ann } }));
  box.write('.config/gh/config.yml', 'version: "1"\n');
  return { box, forge };
}

async function withGlab(settings: (forge) => object, line = 'multi') {
  const { box, forge } = await startForge('gitlab', HOST, line);
  Object.assign(box.env, { SSL_CERT_FILE: box.path('ca.pem'), USER: 'unix-name' });
  const hosts = { [HOST]: { user: 'ann', ...settings(forge) } };
  box.write('.config/glab-cli/config.yml', JSON.stringify({ token: 'for-any-host', hosts }));
  return { box, forge };
}

/** A browser sign-in whose access token has expired, so that glab refreshes it. */
function expiredSignIn(forge) {
  const { access_token, refresh_token } = forge.issue();
  forge.access.delete(access_token);
  return {
    token: access_token,
    is_oauth2: 'true',
    oauth2_refresh_token: refresh_token,
    oauth2_expiry_date: '01 Jan 20 10:00 UTC',
    client_id: 'glab',
  };
}

test("a first clone offers gh's accounts, and the chosen token is copied", async () => {
  const { box } = await withGh('multi --sign-in');
  const terminal = new Terminal(box, `git clone -q ${URL}`);
  await terminal.answer('1. ann\n  2. work\nWhich should git use?', '2\r');
  expect(await terminal.exitCode, terminal.screen).toBe(0);
  expect([await box.entry(), box.opened]).toMatchObject([{ username: 'work', password: 'gho_work' }, []]);
});

test("the token page follows if gh's account is declined or dead", async () => {
  const { box, forge } = await withGh();
  forge.access.delete('gho_ann');
  for (const reply of ['n', '']) {
    const terminal = new Terminal(box, `multi login ann@${HOST}`);
    await terminal.answer(`gh is signed in to ${HOST} as ann. Should git use that account?`, `${reply}\r`);
    await terminal.answer('Token for', `${PAT}\r`);
    expect(await terminal.exitCode, terminal.screen).toBe(0);
    expect(terminal.screen.includes('The token of gh does not work')).toBe(reply === '');
  }
});

test('--from gh asks nothing, and says what to run where gh is not signed in', async () => {
  const { box } = await withGh();
  expect(await box.json(`login ${URL} --from gh -u work`)).toMatchObject({ checked: true, source: null });
  expect(await box.gitGets(URL)).toBe('work:gho_work');
  const env = { GH_TOKEN: 'stray', GH_ENTERPRISE_TOKEN: 'stray' };
  expect(await box.multi('login github.com --from gh', { env })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('"gh auth login --hostname github.com"'),
  });
});

test('--source gh answers for its own hosts over https, saves nothing, and stops at logout', async () => {
  const { box, forge } = await withGh('multi --source gh');
  box.env.GH_ENTERPRISE_TOKEN = 'stray';
  expect(await box.fetch(URL)).toMatchObject(OK);
  expect(await box.entries()).toEqual({});
  const answers = [`https://work@${HOST}`, `https://bob@${HOST}`, `http://${HOST}`, 'https://other.test'];
  expect(await Promise.all(answers.map((url) => box.gitGets(url)))).toEqual([
    'work:gho_work',
    undefined,
    undefined,
    undefined,
  ]);
  expect((await box.multi(`which ${URL}`)).stdout).toContain('gh');
  expect((await box.multi('doctor')).stdout).toContain('is looked up in gh');

  forge.access.delete('gho_ann');
  expect(ourLines((await box.fetch(URL)).stderr)).toEqual([
    expect.stringMatching(/the token that gh has for ann; .*"gh auth login --hostname git.corp.test"/),
  ]);
  expect((await box.multi(`logout ${HOST} --yes`)).stderr).toContain('git no longer gets it from there');
  expect(await box.gitGets(URL)).toBeUndefined();
  expect(await box.must('gh', ['auth', 'token', '--hostname', HOST, '--user', 'ann'])).toBe('gho_ann\n');
  await box.must('multi', ['setup', '--drop-source', 'gh', '--yes']);
  expect((await box.helpers()).join()).not.toContain('--source');
});

test("glab's lasting token is copied, and logout does not revoke it", async () => {
  const { box, forge } = await withGlab(() => ({ token: PAT }));
  expect(await box.multi(`login ${URL} --from glab`)).toMatchObject(OK);
  expect(await box.entry()).toMatchObject({ username: 'ann', password: PAT });
  expect(await box.json(`logout ${URL} --yes`)).toMatchObject({ revoked: false });
  expect(forge.access.has(PAT)).toBe(true);
  expect((await box.multi('login gitlab.com --from glab')).stderr).toContain('glab is not signed in');
});

for (const isCurrent of [false, true]) {
  test(`first clones take glab's browser sign-in as a source, with ${isCurrent ? 'a current' : "the system's"} git`, async () => {
    const { box, forge } = await withGlab(expiredSignIn, 'multi --sign-in');
    if (isCurrent) useCurrentGit(box);
    const terminal = new Terminal(box, `seq 2 | xargs -P 2 -n 1 git clone -q ${URL}`);
    await terminal.answer('Should git use that account?', '');
    await terminal.answer(terminal.screen.includes('waiting for') ? '' : 'waiting for', '\r');
    expect(await terminal.exitCode, terminal.screen).toBe(0);
    expect(await box.helpers()).toEqual([expect.stringContaining('--source glab')]);
    expect(await box.fetch(URL)).toMatchObject(OK);
    expect([await box.entries(), forge.refresh.size]).toEqual([{}, 1]);
    const input = `url=${URL}\n`;
    expect(await box.must('git', ['credential', 'fill'], { input })).not.toContain([...forge.refresh][0]);
    expect(await box.gitGets('https://gitlab.com')).toBeUndefined();
  });
}

test('--from glab takes the place of an earlier login, also after a logout', async () => {
  const { box } = await withGlab(expiredSignIn);
  await box.must('multi', ['login', URL], { input: PAT });
  for (let round = 0; round < 2; round++) {
    expect(await box.json(`login ${URL} --from glab`)).toMatchObject({ checked: true, source: 'glab' });
    expect(await box.gitGets(URL)).toMatch(/^oauth2:[\da-f-]{36}$/);
    await box.must('multi', ['logout', URL, '--yes']);
    expect(await box.gitGets(URL)).toBeUndefined();
  }
  expect((await box.multi('restore')).stdout).toContain(`ann@${HOST}`);
});

/** It takes the documented arguments and prints the documented fields. */
function installAz(box, token: string) {
  const usual = 'account get-access-token --resource 499b84ac-1321-427f-aa17-267ca6975798 --output json';
  const reply = JSON.stringify({
    accessToken: token,
    expiresOn: '2099-01-01 00:00:00.000000',
    tokenType: 'Bearer',
  });
  box.script(
    'bin/az',
    `echo "$*" >>"$HOME/az-calls"
    [ ! -e "$HOME/az-signed-out" ] || { echo "ERROR: Please run 'az login' to setup account." >&2; exit 1; }
    case $* in '${usual}' | '${usual} --tenant ${TENANT}') echo '${reply}' ;; *) exit 2 ;; esac`,
  );
  box.env.PATH = box.path('bin') + delimiter + box.env.PATH;
}

test('a first clone from Azure DevOps takes the account of az, which is asked about no other host', async () => {
  const { box, forge } = await startForge('azure', 'dev.azure.com', 'multi --sign-in');
  const claims = { upn: 'ann@corp.test', exp: Math.floor(Date.now() / 1000) + 3600 };
  const token = `eyJ0eXAiOiJKV1QifQ.${Buffer.from(JSON.stringify(claims)).toString('base64url')}.c2ln`;
  forge.access.add(token);
  installAz(box, token);
  const url = 'https://acme@dev.azure.com/acme/project/_git/app';
  const terminal = new Terminal(box, `git clone -q ${url}`);
  await terminal.answer('az is signed in to dev.azure.com as ann@corp.test.', '\r');
  expect(await terminal.exitCode, terminal.screen).toBe(0);
  expect(box.read('az-calls')).toContain(`--tenant ${TENANT}`);
  expect(await box.fetch(url)).toMatchObject(OK);
  expect(await box.entries()).toEqual({});

  box.write('az-calls', '');
  for (const other of ['https://dev.azure.com.evil.test', 'http://dev.azure.com'])
    expect(await box.gitGets(other)).toBeUndefined();
  expect(box.read('az-calls')).toBe('');
  box.write('az-signed-out', '');
  expect(ourLines((await box.fetch(url)).stderr)).toEqual([expect.stringContaining('"az login"')]);
});
