// Real git in bubblewrap, where the store and the key are out of its reach, against a real Gitea.
import { needs } from '@git-credential-multi/testing';
import { describe, expect } from 'vitest';
import { lender } from './forge';
import { refusalsIn } from './rig';

const test = needs('bwrap', 'gitea', 'git-lfs', 'curl', 'ssh-keygen');

describe.each([
  { git: "the system's git", currentGit: false },
  { git: 'a current git', currentGit: true },
])('with $git', (variant) => {
  test('a read-only guest clones and fetches in both protocol versions, and never sees the token', async () => {
    const { box, url, token, headOf } = await lender(variant);
    const before = await headOf();
    const { code, stdout, stderr } = await box.lendToSandbox(
      `${url} --read-only`,
      `test ! -e ${box.home}/.ssh && test ! -e ${box.home}/.credentials.json.enc || exit 9
      export GIT_TRACE_CURL=/guest/trace GIT_TRACE_REDACT=0
      git --version
      for version in 0 2; do
        GIT_TRACE_PACKET=/guest/packets$version git -c protocol.version=$version clone -q ${url} v$version
        git -c protocol.version=$version -C v$version fetch -q --refetch
        git -C v$version rev-parse HEAD
      done
      git -C v2 push origin HEAD:new || echo refused
      { cat /proc/$$/environ /proc/1/cmdline; git -C v2 config --list; } >seen`,
      [],
      { env: { COPY_OF_TOKEN: token } },
    );
    expect(code, stderr).toBe(0);
    expect(stdout).toBe(`${await box.must('git', ['--version'])}${before}\n${before}\nrefused\n`);
    expect([0, 2].map((version) => box.read(`guest/packets${version}`).includes('< version 2'))).toEqual([
      false,
      true,
    ]);
    expect(refusalsIn(stderr)).toEqual([expect.stringContaining('read-only')]);
    expect(await headOf('new')).toBe('');

    const seen = stderr + box.read('guest/seen') + box.read('guest/trace');
    expect(seen).toMatch(/GIT_CONFIG_COUNT=.*Recv header/s);
    for (const form of [token, btoa(`ann:${token}`)]) expect(seen).not.toContain(form);
  });

  test('a guest pushes, also a pack so large that git sends it in chunks', async () => {
    const { box, url, headOf } = await lender(variant);
    const { code, stdout, stderr } = await box.lendToSandbox(
      url,
      `git clone -q ${url}.git app && cd app
      git commit -q --allow-empty -m small && git push -q
      head -c 8000000 /dev/urandom >large && git add large && git commit -qm large
      GIT_TRACE_CURL=/guest/trace GIT_TRACE_CURL_NO_DATA=1 git push -q
      git clone -q ${url} ../again && cmp large ../again/large && git rev-parse HEAD`,
    );
    expect(code, stderr).toBe(0);
    expect(box.read('guest/trace')).toMatch(/Send header: Transfer-Encoding: chunked/);
    expect(stdout).toBe(`${await headOf()}\n`);
  });
});

test('a guest reaches no other repository and no API, and a public one with a longer name works as before', async () => {
  const { box, gitea, name, url, repository } = await lender();
  const [sdk, docs] = [
    await repository(`${name}-sdk`),
    await repository(`${name}-docs`, { isPrivate: false }),
  ];
  const { code, stdout, stderr } = await box.lendToSandbox(
    url,
    `git clone -q ${docs} docs
    git ls-remote ${sdk} 2>/dev/null || echo no login
    proxy=$(git ls-remote --get-url ${url})
    git ls-remote $proxy-sdk || git ls-remote $proxy-docs || echo not lent
    header=$(git config --get-urlmatch http.extraHeader $proxy)
    for path in api/v1/user acme/${name}/raw/branch/main/README.md acme/${name}/../../api/v1/user; do
      curl -s --path-as-is -o /dev/null -w '%{http_code} ' -H "$header" \${proxy%acme/*}$path
    done`,
  );
  expect(code, stderr).toBe(0);
  expect(stdout).toBe('no login\nnot lent\n403 403 403 ');
  expect(refusalsIn(stderr)).toEqual(Array(2).fill('this repository is not part of the loan'));
  expect(stderr).not.toContain(`fetch ${gitea.origin}`);
});

test('each repository of a lent organisation gets the account that can reach it', async () => {
  const { box, gitea, name, url, repository, login } = await lender();
  const bobs = await repository(name, { user: 'bob', org: 'other' });
  await login('bob');
  const { code, stderr } = await box.lendToSandbox(
    `${gitea.origin}/acme ${gitea.origin}/other`,
    `git clone -q ${url} one && git clone -q ${bobs} two
    git -C one push -q origin HEAD:new && git -C two push -q origin HEAD:new
    ! git ls-remote ${url}-missing`,
  );
  expect(code, stderr).toBe(0);
  expect(refusalsIn(stderr)).toEqual([expect.stringContaining('no such repository')]);
});

test('the proxy refuses LFS with a fix that works, and --socket serves it', async () => {
  const { box, url, token } = await lender();
  await box.must('sh', [
    '-ec',
    `git lfs install && git clone -q ${url} app && cd app && git lfs track '*.bin'
    echo large >big.bin && git add . && git commit -qm large && git push -q`,
  ]);
  const refused = await box.lendToSandbox(url, `git lfs install && git clone -q ${url} refused`);
  expect(refused.code).toBe(128);
  const [fix] = /\w+=1/.exec(refusalsIn(refused.stderr)[0]);
  expect((await box.lendToSandbox(url, `${fix} git clone -q ${url} without`)).code).toBe(0);

  const socket = box.path('run/loan');
  const { code, stderr } = await box.lendToSandbox(
    `${url} --socket ${socket}`,
    `git config --global credential.helper store
    git clone -q ${url} app && git -C app push -q origin HEAD:new`,
    ['--ro-bind', socket, socket],
  );
  expect(code, stderr).toBe(0);
  expect(box.read('guest/app/big.bin')).toBe('large\n');
  expect((await box.run('grep', ['-r', token, 'guest'])).code).toBe(1);
  expect(box.exists('run/loan')).toBe(false);
});
