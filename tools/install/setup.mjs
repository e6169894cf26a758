// `npm run setup`: from a fresh clone to a configured git. Its arguments go to `multi setup`.
import {
  accessSync,
  constants,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  realpathSync,
  rmSync,
  symlinkSync,
} from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { node, npm, refreshDependencies } from './npm.mjs';

const windows = process.platform === 'win32';

/** @param {string} path @returns {boolean} Whether this user can write there, or make it. */
function canWrite(path) {
  if (!existsSync(path)) return canWrite(dirname(path));
  try {
    accessSync(path, constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

/** @param {string} prefix @returns {{ bin: string, modules: string, man: string }} */
function layout(prefix) {
  return {
    bin: windows ? prefix : join(prefix, 'bin'),
    modules: join(prefix, windows ? '' : 'lib', 'node_modules'),
    man: windows ? prefix : join(prefix, 'share', 'man', 'man1'),
  };
}

// A system's Node keeps its global folder for root, and nobody should need sudo for this. A version manager's
// goes with its Node, and has that version in its path.
const globalPrefix = npm(['prefix', '--global'], 'pipe').trim();
const versioned = /[/\\](node-)?v?\d+\.\d+\.\d+/.test(
  existsSync(globalPrefix) ? realpathSync(globalPrefix) : globalPrefix,
);
const ownPrefix = windows ? join(process.env.APPDATA ?? homedir(), 'npm') : join(homedir(), '.local');
const prefix = !versioned && Object.values(layout(globalPrefix)).every(canWrite) ? globalPrefix : ownPrefix;
const { bin, modules, man } = layout(prefix);
const inGlobal = (/** @type {string} */ name) => existsSync(join(layout(globalPrefix).modules, name));
if (existsSync(join(modules, 'git-credential-ejson')) || (versioned && inGlobal('git-credential-ejson'))) {
  console.error('This replaces the commands of git-credential-ejson, and keeps its store and settings.');
  console.error('Run "npm uninstall -g git-credential-ejson", then this again.');
  process.exit(1);
}

refreshDependencies();
npm(['run', '--silent', 'build']);
// From a tarball, so that the commands go on working once the clone is gone.
const folder = mkdtempSync(join(tmpdir(), 'git-credential-multi-'));
process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
console.log(`Installing the commands in ${bin}`);
npm(['pack', '--ignore-scripts', '--loglevel=error', '--pack-destination', folder], 'pipe');
npm([
  'install',
  '--global',
  '--ignore-scripts',
  '--prefix',
  prefix,
  ...readdirSync(folder).map((name) => join(folder, name)),
]);

// Npm links the man pages only up to version 11. Man looks in ../share/man from each folder on PATH.
const pages = join(modules, 'git-credential-multi', 'dist');
const unlinked = readdirSync(pages).filter((name) => name.endsWith('.1') && !existsSync(join(man, name)));
for (const name of windows ? [] : unlinked) {
  mkdirSync(man, { recursive: true });
  // A link that leads nowhere may be in the way.
  rmSync(join(man, name), { force: true });
  symlinkSync(join(pages, name), join(man, name));
}

node([
  join(modules, 'git-credential-multi/packages/cli/dist/multi.js'),
  'setup',
  // At a terminal it asks, and offers to take over plaintext logins.
  ...(process.stdin.isTTY && process.stderr.isTTY ? [] : ['--yes']),
  ...process.argv.slice(2),
]);
if (!process.env.PATH?.split(delimiter).includes(bin))
  console.log(
    windows
      ? `To run "multi", add ${bin} to your PATH.`
      : `To run "multi", run this, and add it to your shell's profile:\n  export PATH='${bin.replaceAll("'", "'\\''")}':"$PATH"`,
  );

if (versioned && inGlobal('git-credential-multi'))
  console.log(
    `An earlier copy may come first on your PATH. To remove it: npm uninstall -g git-credential-multi`,
  );
