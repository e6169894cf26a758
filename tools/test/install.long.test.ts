import { assertClonesAndPushes, needs, ROOT, Sandbox, SETUP_LINE } from '@git-credential-multi/testing';
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, rmSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { expect } from 'vitest';

const SLOW = 900_000;
const MAX_INSTALLED_BYTES = 40_000_000;
const test = needs('man');

/** A user with a fresh clone and none of our commands. npm has only its cache, which installing the checkout filled. */
async function newUser() {
  const box = new Sandbox();
  const output = (command, ...args) => execFileSync(command, args, { cwd: ROOT, encoding: 'utf8' });
  const files = output('git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard').split('\0');
  for (const file of files.filter((name) => name && existsSync(join(ROOT, name))))
    cpSync(join(ROOT, file), box.path('source', file));
  await box.must('sh', ['-c', 'git init -q -b main && git add -A && git commit -qm all'], { cwd: 'source' });

  const others = box.env.PATH?.split(delimiter).filter(
    (folder) => !existsSync(join(folder, 'git-credential-multi')),
  );
  Object.assign(box.env, {
    PATH: [box.path('prefix/bin'), ...(others ?? [])].join(delimiter),
    npm_config_prefix: box.path('prefix'),
    npm_config_cache: output('npm', 'config', 'get', 'cache').trim(),
    npm_config_registry: output('npm', 'config', 'get', 'registry').trim(),
    npm_config_offline: 'true',
  });
  return box;
}

async function expectWorkingCommands(box) {
  rmSync(box.path('source'), { recursive: true });
  await assertClonesAndPushes(box, 'multi --backend ejson');
  expect(await box.must('multi', ['list'])).toContain('http://ann@127.0.0.1');
  expect(await box.must('ejson', ['-l'])).toContain('second-password');
  const product = join((await box.must('sh', ['-c', 'command -v multi'])).trim(), '../../lib/node_modules');
  expect(parseInt(await box.must('du', ['-sk', product]), 10) * 1024).toBeLessThanOrEqual(
    MAX_INSTALLED_BYTES,
  );
  // Man finds the page from PATH alone.
  for (const command of ['git credential-multi --help', 'git credential-ejson --help', 'man multi'])
    expect(await box.must('sh', ['-c', command])).toContain('--keep-erased DAYS');
}

test(
  'npm install -g from a git URL gives working commands',
  async () => {
    const box = await newUser();
    // Npm 12 installs from git only with this flag.
    await box.must('npm', ['install', '--global', '--allow-git=all', `git+file://${box.path('source')}`]);
    const commit = await box.must('git', ['rev-parse', 'HEAD'], { cwd: 'source' });
    expect(await box.must('multi', ['--version'])).toContain(`.${commit.slice(0, 10)} `);
    await expectWorkingCommands(box);
  },
  SLOW,
);

test(
  "npm run setup goes from a fresh clone to a configured git, outside a Node version's folder",
  async () => {
    const box = await newUser();
    box.env.npm_config_prefix = box.path('.nvm/versions/node/v20.20.0');
    box.env.PATH = [box.path('.local/bin'), box.env.PATH].join(delimiter);
    await box.must('npm', ['run', 'setup'], { cwd: 'source' });
    expect(await box.must('git', ['config', '--global', 'credential.helper'])).toBe(
      `${SETUP_LINE} --backend ejson\n`,
    );
    expect([box.exists('.local/bin/multi'), box.exists('.nvm/versions/node/v20.20.0/bin/multi')]).toEqual([
      true,
      false,
    ]);
    await expectWorkingCommands(box);
  },
  SLOW,
);
