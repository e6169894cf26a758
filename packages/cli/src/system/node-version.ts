// This file runs first, and must run on an old Node too, so it uses no recent feature.
import { writeSync } from 'node:fs';
import { join } from 'node:path';

function fits(): boolean {
  const [major = 0, minor = 0] = process.versions.node.split('.').map(Number);
  return major > 20 || (major === 20 && minor >= 19);
}

/** Returns if this Node is new enough. Otherwise it runs the command again on a newer Node, and exits. */
export function ensureNode(command: string): void {
  // The helper's sh script tests each Node that it finds by calling it with this flag.
  if (process.argv[2] === '--node-path') {
    if (fits()) writeSync(1, process.execPath);
    process.exit(fits() ? 0 : 1);
  }
  if (fits()) return;
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- it is slow to load, and seldom needed
  const { spawnSync } = require('node:child_process') as typeof import('node:child_process');
  const script = join(__dirname, 'git-credential-multi.js');
  const found =
    process.platform !== 'win32' &&
    spawnSync('/bin/sh', [script, '--find-node'], { encoding: 'utf8' }).stdout;
  if (!found) {
    const problem = `this needs Node 20.19 or later, and found only ${process.version} (${process.execPath})`;
    writeSync(2, `${command}: ${problem}; install a newer one, and run "multi setup" with it\n`);
    process.exit(1);
  }
  process.exit(spawnSync(found, process.argv.slice(1), { stdio: 'inherit' }).status ?? 1);
}
