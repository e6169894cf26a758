// The scripts in this folder run before any dependency is installed, so they are JavaScript with checked types.
import { spawnSync } from 'node:child_process';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath, URL } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/**
 * Runs Node and gives its stdout. On a failure this process ends too.
 * @param {string[]} args
 * @param {'pipe' | 'inherit'} stdout
 * @returns {string}
 */
export function node(args, stdout = 'inherit') {
  const result = spawnSync(process.execPath, args, {
    cwd: ROOT,
    encoding: 'utf8',
    stdio: ['inherit', stdout, 'inherit'],
  });
  if (result.status !== 0) process.exit(result.status ?? 1);
  return result.stdout ?? '';
}

/**
 * Runs the npm that runs us. By its script, since Windows starts npm.cmd only through a shell.
 * @param {string[]} args
 * @param {'pipe' | 'inherit'} [stdout]
 * @returns {string}
 */
export function npm(args, stdout) {
  const script = process.env.npm_execpath;
  if (!script) throw new Error('run this through npm, as in "npm run setup"');
  return node([script, ...args], stdout);
}

/** An npm that a global install starts would inherit --global and its prefix. */
export const IN_CHECKOUT = ['--global=false', '--location=project', '--prefix', ROOT];

/** @param {string} file @returns {number} */
function changedAt(file) {
  return statSync(join(ROOT, file), { throwIfNoEntry: false })?.mtimeMs ?? 0;
}

/** @returns {boolean} */
export function hasDependencies() {
  return changedAt('node_modules/esbuild') > 0;
}

/** No dependency needs its install script: each ships its binaries. */
export function installDependencies() {
  npm(['ci', ...IN_CHECKOUT, '--include=dev', '--ignore-scripts', '--prefer-offline']);
}

/** Installs the dependencies if they are missing, or if the lockfile has changed since, as after a pull. */
export function refreshDependencies() {
  // npm writes its two lockfiles moments apart, in either order.
  const outdated = changedAt('package-lock.json') > changedAt('node_modules/.package-lock.json') + 5000;
  if (!hasDependencies() || outdated) installDependencies();
}
