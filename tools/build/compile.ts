// Writes V8's bytecode beside a bundle. packages/cli/src/system/bytecode.ts reads it.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import type { Script } from 'node:vm';
import { bytecodePath, compile, digestOf } from '../../packages/cli/src/system/bytecode';

/** Saves the functions of `script` that V8 has compiled so far. */
export function writeBytecode(file: string, script: Script): void {
  const bytecode = script.createCachedData();
  writeFileSync(bytecodePath(file), Buffer.concat([digestOf(readFileSync(file), bytecode), bytecode]));
}

/** For a small bundle, most of which runs each time. */
export function compileWhole(file: string): void {
  // V8 would leave most functions for their first call. The flag is reset because the bytecode records it.
  setFlagsFromString('--no-lazy');
  const script = compile(file, readFileSync(file));
  setFlagsFromString('--lazy');
  writeBytecode(file, script);
}

/**
 * For the bundles of `multi`, of which a command runs a small part. Loading bytecode for all of one takes longer than
 * compiling that part. So this saves only what a typical command needs, which it finds by running one in a sample home.
 */
export function compileUsed(files: readonly string[]): void {
  const home = mkdtempSync(join(tmpdir(), 'multi-build-'));
  const { PATH, SystemRoot } = process.env;
  const env = {
    PATH,
    SystemRoot,
    HOME: home,
    USERPROFILE: home,
    GIT_CONFIG_NOSYSTEM: '1',
    MULTI_NO_AGENT: '1',
  };
  const node = (...args: string[]): void => {
    const { status, stderr } = spawnSync(process.execPath, args, { cwd: home, env, encoding: 'utf8' });
    // The commands work without bytecode, so this is no reason to fail a user's installation.
    if (status !== 0) console.warn(`multi will start more slowly, because a sample run failed:\n${stderr}`);
  };
  try {
    writeFileSync(join(home, '.gitconfig'), '[credential]\nhelper = multi --backend ejson\n');
    writeFileSync(join(home, 'logins'), 'https://ann:sample@git.example.com\n');
    node(resolve('dist/multi.js'), 'import', 'logins', '--yes');
    for (const file of files)
      node(...process.execArgv, join(__dirname, 'sample-run.ts'), resolve(file), 'list');
  } finally {
    rmSync(home, { recursive: true, force: true });
  }
}
