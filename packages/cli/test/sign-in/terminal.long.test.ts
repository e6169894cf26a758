import { needs, Terminal } from '@git-credential-multi/testing';
import { expect, test, vi } from 'vitest';
import { setUp } from './provider';

const onTerminal = needs('script');

async function withSignIn(flags = '') {
  const { box, server } = await setUp();
  await box.sshKey();
  await box.must('multi', `setup --sign-in --yes ${flags}`.trim().split(' '));
  await box.config(`credential.${server.origin}.oauthClientId`, 'app');
  return { box, server };
}

test('without a display, a device code signs in, and needs no terminal', async () => {
  const { box, server } = await setUp();
  const child = box.start('multi', ['login', server.url, '--client-id', 'app'], {
    env: { BROWSER: undefined },
  });
  let said = '';
  child.stderr.on('data', (chunk) => (said += chunk));
  const code = new Promise((done) => child.on('exit', done));
  await vi.waitFor(() => expect(said).toMatch(/Your code is [A-Z-]{9}\..*\n {2}http.*\n/), {
    timeout: 60_000,
  });
  await server.consenting('ann')(new URL(/http.*/.exec(said)[0]));
  expect(await code).toBe(0);
  expect((await box.fetch(server.url)).code).toBe(0);
  expect(await box.entry()).toHaveProperty('$refreshToken');

  const denied = await box.login(`${server.url} --device`, server.consenting(''));
  expect(denied).toMatchObject({ code: 4, stderr: expect.stringContaining('the sign-in was denied') });
});

needs('chromium')('real Chromium signs in, and lands on a page that says so', async () => {
  const { box, server } = await setUp();
  server.autoConsent = 'ann';
  const flags = [
    '--headless --disable-gpu --no-first-run --disable-background-networking --disable-component-update --disable-sync',
    "'--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1' --virtual-time-budget=60000",
    process.getuid() === 0 ? '--no-sandbox' : '',
  ];
  box.env.BROWSER = box.script(
    'chrome',
    `chromium ${flags.join(' ')} --dump-dom "$1" >"$HOME/dom" && : >"$HOME/closed"`,
  );
  await box.must('multi', ['login', server.url, '--client-id', 'app']);
  await vi.waitFor(() => expect(box.exists('closed')).toBe(true), { timeout: 120_000 });
  expect(box.read('dom')).toMatch(/<h1>You are signed in<\/h1>\n<p>Git now signs in to 127[\d.:]+ as ann\./);
  expect((await box.fetch(server.url)).code).toBe(0);
});

onTerminal('the address from a browser on another machine can be pasted', async () => {
  const { box, server } = await withSignIn();
  for (const command of [
    `multi login ${server.url}`,
    `multi logout ${server.url} && git ls-remote ${server.url}`,
  ]) {
    const terminal = new Terminal(box, `${command} && stty -a`);
    const { url } = await server.consenting('ann', true)(await box.nextOpened());
    await terminal.answer('Paste the address of that page here.', 'oops\r');
    await terminal.answer('That is not the address of this sign-in.', `\x1b[200~${url}\x1b[201~\r`);
    expect(await terminal.exitCode, terminal.screen).toBe(0);
    expect(terminal.screen).toMatch(/as ann\.[^]* icanon .* echo /);
  }
});

for (const flags of ['', '--agent']) {
  onTerminal(`first clones that run at once open one tab, and all succeed ${flags}`, async () => {
    const { box, server } = await withSignIn(flags);
    const terminal = new Terminal(box, `seq 5 | xargs -P 5 -n 1 git clone -q ${server.url}`);
    const url = await box.nextOpened();
    await vi.waitFor(() => expect(terminal.screen.split('waiting for the sign-in')).toHaveLength(5), {
      timeout: 60_000,
    });
    await server.consenting('ann')(url);
    expect(await terminal.exitCode, terminal.screen).toBe(0);
    expect(box.opened).toHaveLength(1);
    expect(box.exists('5/.git')).toBe(true);
    expect(await box.entry()).toHaveProperty('$refreshToken');
  });
}

onTerminal('after a denied consent, those who waited open no tab of their own', async () => {
  const { box, server } = await withSignIn();
  const terminal = new Terminal(box, `seq 3 | GIT_ASKPASS=echo xargs -P 3 -n 1 git clone -q ${server.url}`);
  const url = await box.nextOpened();
  await vi.waitFor(() => expect(terminal.screen.split('waiting for the sign-in')).toHaveLength(3), {
    timeout: 60_000,
  });
  await server.consenting('')(url);
  expect(await terminal.exitCode).not.toBe(0);
  expect(terminal.screen.match(/not signed in to .*was denied/g)).toHaveLength(1);
  expect(box.opened).toHaveLength(1);
});

onTerminal('Ctrl-C ends the sign-in and git with it', async () => {
  const { box, server } = await withSignIn();
  const terminal = new Terminal(box, `trap : INT; git ls-remote ${server.url}; echo "git gave $?"; stty -a`);
  await terminal.answer('Paste the address of that page here.', '');
  await box.nextOpened();
  await terminal.answer('', '\x03');
  await terminal.exitCode;
  expect(terminal.screen).toMatch(/git gave 130[^]* icanon .* echo /);
});

onTerminal('no sign-in starts where nobody can be asked', async () => {
  const { box, server } = await withSignIn();
  // Git's own prompt gets a wrong answer at once.
  box.env.GIT_ASKPASS = 'echo';
  const fetch = `ls-remote ${server.url}`;
  const commands = [
    `GIT_TERMINAL_PROMPT=0 git ${fetch}`,
    `git -c credential.interactive=false ${fetch}`,
    `git -c credential.${server.origin}.interactive=never ${fetch}`,
    `set -m; git ${fetch} & wait $!`,
    `multi token ${server.url}`,
  ];
  for (const command of commands) expect(await new Terminal(box, command).exitCode, command).not.toBe(0);
  expect((await box.fetch(server.url)).code).toBe(128);
  expect(box.opened).toEqual([]);
});

test('a browser with a space in its path opens, and one that does not open is reported', async () => {
  const { box, server } = await setUp();
  box.env.BROWSER = box.script('Program Files/browser', 'echo "$1" >>"$HOME/opened"');
  await server.signIn(box);
  for (const [BROWSER, why] of [
    ['no-such-browser', 'was not found'],
    ['false', 'ended with exit code 1'],
  ]) {
    let said = '';
    box
      .start('multi', ['login', server.url], { env: { BROWSER } })
      .stderr.on('data', (chunk) => (said += chunk));
    await vi.waitFor(() => expect(said).toContain(`No browser opened, since ${BROWSER} ${why}.`), {
      timeout: 60_000,
    });
  }
});

test('without a terminal, a browser opens only where credential.interactive is true', async () => {
  const { box, server } = await withSignIn();
  await box.config('credential.interactive', 'true');
  expect((await box.fetch(server.url, { env: { BROWSER: undefined } })).code).toBe(128);
  const fetching = box.fetch(server.url, { env: { GIT_TERMINAL_PROMPT: '0' } });
  await server.consenting('ann')(await box.nextOpened());
  expect((await fetching).code).toBe(0);
});

onTerminal(
  'setup at a terminal turns on --sign-in, unless the line says no or another helper signs in',
  async () => {
    const { box } = await setUp();
    await box.sshKey();
    const after = async (command: string) => {
      expect(await new Terminal(box, command).exitCode).toBe(0);
      return (await box.helpers()).join().match(/--\S*sign-in/g);
    };
    expect(await after('multi setup --yes </dev/null')).toBeNull();
    expect(await after('multi setup --yes')).toEqual(['--sign-in']);
    expect(await after('multi setup --yes --no-sign-in && multi setup --yes')).toEqual(['--no-sign-in']);
    const withOAuth =
      'multi setup --undo --yes && git config --global credential.helper oauth && multi setup --yes';
    expect(await after(withOAuth)).toBeNull();
  },
);

onTerminal("no sign-in starts where a later line's store has the login", async () => {
  const { box, server } = await withSignIn();
  await box.must('multi', ['setup', '--yes', '--url', server.origin, '-f', 'work.enc']);
  await server.signIn(box, 'ann', '-f work.enc');
  const terminal = new Terminal(box, `git ls-remote ${server.url}`);
  expect(await terminal.exitCode, terminal.screen).toBe(0);
  expect(box.opened).toHaveLength(1);
});
