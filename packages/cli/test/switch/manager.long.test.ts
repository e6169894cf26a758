// The real Git Credential Manager, gnome-keyring and gh.
import { Gnupg, needs, startKeyring } from '@git-credential-multi/testing';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished } from 'vitest';
import { fixIn } from '../commands/pasting';
import { listen } from '../sign-in/rig';
import { jwt, Laptop } from './rig';

const test = needs('git-credential-manager');
const withKeyring = needs('git-credential-manager', 'dbus-daemon', 'gnome-keyring-daemon', 'secret-tool');
const LOGINS = {
  'https://zed@h.test': 'one',
  'https://ann@h.test': 'twö',
  'https://a%40corp.test@g.test:8443': 'th ree',
};
const URLS = ['https://h.test', 'https://g.test:8443', ...Object.keys(LOGINS)];

async function withManager(store: string, box = new Laptop('manager')) {
  await box.config('credential.credentialStore', store);
  return box;
}

async function keyringBox(helper: string) {
  const box = new Laptop(helper);
  const keyring = await startKeyring(box.home);
  onTestFinished(() => keyring.stop());
  // Git Credential Manager uses a keyring only where there is a display. Nothing connects to this one.
  Object.assign(box.env, keyring.env, { WAYLAND_DISPLAY: 'none' });
  return { box, keyring };
}

async function answers(box) {
  const all = [];
  for (const url of URLS) all.push(await box.gitGets(url));
  return all;
}

async function expectSwitchAndUndo(box: Laptop, title: string) {
  box.env.GIT_TERMINAL_PROMPT = '0';
  for (const [url, password] of Object.entries(LOGINS)) await box.credential('approve', url, password);
  await box.config('user.name', 'Ann');
  const [before, config] = [await answers(box), box.read('.gitconfig')];
  expect(before).not.toContain(undefined);

  expect((await box.json('import --dry-run')).entries.map(({ key }) => key).sort()).toEqual(
    Object.keys(LOGINS).sort(),
  );
  expect(await box.json('setup --dry-run')).toMatchObject({ lost: [], gained: [] });
  expect(await box.setUp()).toContain(`Found 3 logins in ${title}.`);
  expect(await box.stored()).toEqual(LOGINS);
  expect(await answers(box)).toEqual(before);
  const miss = await box.run('git', ['credential', 'fill'], { input: 'url=https://new.test\n' });
  expect(miss.stderr).toMatch(/^fatal: could not read Username.*\n$/);

  await box.credential('approve', 'https://cy@new.test', 'four');
  await box.must('multi', ['logout', 'https://zed@h.test', '--yes']);
  expect(await box.multi('setup --undo --yes')).toMatchObject({ code: 0, stderr: '' });
  expect(box.read('.gitconfig')).toBe(config);
  expect([await box.gitGets('https://new.test'), await box.gitGets('https://zed@h.test')]).toEqual([
    'cy:four',
    undefined,
  ]);
}

test('a switch from its plaintext store, and back', async () => {
  await expectSwitchAndUndo(await withManager('plaintext'), 'Git Credential Manager');
});

needs('git-credential-manager', 'gpg')('a switch from its gpg store, and back', async () => {
  const box = await withManager('gpg');
  const gnupg = new Gnupg(box.home);
  onTestFinished(() => gnupg.stop());
  box.env.GPG_TTY = '/dev/null';
  await expectSwitchAndUndo(box, 'Git Credential Manager');
});

withKeyring('a switch from its Secret Service store, and back', async () => {
  const { box } = await keyringBox('manager');
  await expectSwitchAndUndo(await withManager('secretservice', box), 'Git Credential Manager');
});

// No package has git's libsecret helper as a program. secret-tool writes the same items through the same library.
withKeyring("the libsecret helper's items of both schemas are imported, and no other program's", async () => {
  const { box, keyring } = await keyringBox('libsecret');
  const item = (label, schema, secret, ...attributes) =>
    box.must(
      'secret-tool',
      ['store', `--label=${label}`, 'xdg:schema', schema, 'protocol', 'https', ...attributes],
      { input: secret },
    );
  await item(
    'Git: https://h.test/',
    'org.git.Password',
    'one\npassword_expiry_utc=4102444800',
    'server',
    'h.test',
    'user',
    'ann',
  );
  await item(
    'Git: https://g.test:8443/app',
    'org.gnome.keyring.NetworkPassword',
    'two',
    'server',
    'g.test',
    'port',
    '8443',
    'object',
    'app',
    'user',
    'bob',
  );
  await item(
    'A file server',
    'org.gnome.keyring.NetworkPassword',
    'three',
    'server',
    'files.test',
    'user',
    'cy',
  );

  await keyring.lock();
  expect((await box.multi('setup --dry-run')).stdout).toContain('the keyring is locked');
  await keyring.restart();
  await box.setUp();
  expect(await box.stored()).toEqual({ 'https://ann@h.test': 'one', 'https://bob@g.test:8443/app': 'two' });
  expect((await box.helper(['get'])).reply.password_expiry_utc).toBe('4102444800');
});

test('--take-over deletes its plaintext files, at once or after a switch', async () => {
  for (const isSwitched of [false, true]) {
    const box = await withManager('plaintext');
    await box.credential('approve', 'https://ann@h.test', 'one');
    if (isSwitched) expect(await box.setUp().then(() => box.warnings())).toEqual(['plaintext-file']);
    await box.setUp('--take-over');
    expect(await box.must('find', ['.gcm', '-type', 'f'])).toBe('');
    expect([await box.gitGets('https://h.test'), await box.warnings()]).toEqual(['ann:one', []]);
  }
});

/** A site where the manager has an OAuth sign-in, whose access tokens are a1, a2 and so on. */
async function signedInByOAuth(box: Laptop) {
  let count = 0;
  const port = await listen(
    createServer(async (request, response) => {
      await text(request);
      response.setHeader('content-type', 'application/json');
      response.end(
        JSON.stringify({ token_type: 'bearer', access_token: `a${++count}`, refresh_token: `r${count}` }),
      );
    }),
  );
  const site = `http://localhost:${port}`;
  const settings = {
    oauthClientId: 'app',
    oauthAuthorizeEndpoint: '/authorize',
    oauthTokenEndpoint: '/token',
    oauthDefaultUserName: 'ann',
    allowUnsafeRemotes: 'true',
  };
  for (const [name, value] of Object.entries(settings)) await box.config(`credential.${site}.${name}`, value);
  await box.credential('approve', `http://ann@refresh_token.localhost:${port}`, 'r0');
  expect(await box.succeed(site)).toBe('ann:a1');
  return site;
}

test('it stays the helper for a sign-in that only it can renew, until multi login', async () => {
  const box = await withManager('plaintext');
  const site = await signedInByOAuth(box);
  const config = box.read('.gitconfig');
  expect(fixIn(await box.setUp())).toBe(`multi login ${site}`);
  expect((await box.json('doctor')).findings).toContainEqual(
    expect.objectContaining({ id: 'manager-site', message: expect.stringContaining(site) }),
  );

  await box.credential('reject', site.replace('//', '//ann@'), 'a1');
  expect(await box.succeed(site)).toBe('ann:a2');
  expect((await box.multi('setup --take-over')).code).toBe(1);
  expect([await box.succeed(site), await box.stored()]).toEqual(['ann:a2', {}]);
  await box.must('multi', ['setup', '--undo']);
  expect(box.read('.gitconfig')).toBe(config);

  await box.setUp();
  await box.must('multi', ['login', site, '-u', 'ann', '--token', '--forge', 'generic', '--no-check'], {
    input: 'mine',
  });
  expect(await box.succeed(site)).toBe('ann:mine');
  expect(await box.must('sh', ['-c', 'grep -r mine .gcm || :'])).toBe('');
});

test('where its store cannot be listed, its short-lived tokens are used and never copied', async () => {
  const box = await withManager('cache');
  onTestFinished(() => box.run('git', ['credential-cache', 'exit']).then(() => undefined));
  const site = await signedInByOAuth(box);
  const logins = {
    'https://cy@jwt.test': jwt(3600).token,
    'https://oauth2@lab.test': 'opaque',
    'https://ann@h.test': 'lasting',
  };
  for (const [url, password] of Object.entries(logins)) await box.credential('approve', url, password);
  await box.setUp();

  for (const [url, password] of Object.entries(logins)) expect(await box.succeed(url)).toContain(password);
  await box.credential('reject', site.replace('//', '//ann@'), 'a1');
  expect(await box.succeed(site)).toMatch(/^ann:a[2-9]$/);
  expect(await box.stored()).toEqual({ 'https://ann@h.test': 'lasting' });

  await box.must('multi', ['logout', site, '--yes']);
  expect(await box.gitGets(site)).toBeUndefined();
  // A typed token is saved, whatever it looks like.
  await box.credential('approve', 'https://oauth2@typed.test', 'typed');
  expect(await box.gitGets('https://typed.test')).toBe('oauth2:typed');
});

needs('git-credential-manager', 'gh')(
  'a host keeps gh, before and after the lines of "git-credential-manager configure"',
  async () => {
    for (const order of [
      ['gh', 'manager'],
      ['manager', 'gh'],
    ]) {
      const box = await withManager('plaintext', new Laptop());
      box.env.GH_TOKEN = 'from-gh';
      for (const program of order)
        await (program === 'gh'
          ? box.must('gh', ['auth', 'setup-git', '--hostname', 'github.com', '--force'])
          : box.must('git-credential-manager', ['configure']));
      await box.credential('approve', 'https://ann@h.test', 'one');
      const [config, github] = [box.read('.gitconfig'), await box.gitGets('https://github.com')];

      await box.setUp();
      expect([await box.succeed('https://github.com'), await box.stored()]).toEqual([
        github,
        { 'https://ann@h.test': 'one' },
      ]);
      await box.must('multi', ['setup', '--undo']);
      expect(box.read('.gitconfig')).toBe(config);
    }
  },
);

test('a host that stays with it gets no copy that could go stale, and doctor notices if it is gone', async () => {
  const box = await withManager('plaintext');
  await box.credential('approve', 'https://oauth2@h.test', 'short-lived');
  await box.credential('approve', 'https://ann@h.test', 'one');
  await box.setUp();
  await box.credential('approve', 'https://ann@h.test', 'two');
  box.install('manager', 'exit 127');
  expect(await box.warnings()).toContain('manager-site');

  await box.must('rm', ['bin/git-credential-manager']);
  await box.login('https://bob@h.test', 'three');
  expect(await box.gitGets('https://ann@h.test')).toBe('ann:two');
});
