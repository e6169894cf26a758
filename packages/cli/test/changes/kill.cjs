// A preload that counts the changes in HOME's top folder, which holds the stores, git's config and their locks.
// It looks before each call that can make the next change, and kills its process after change number KILL_AT.
const childProcess = require('node:child_process');
const fs = require('node:fs');
const { join } = require('node:path');

const { HOME, KILL_AT, COUNT_FILE } = process.env;
delete process.env.NODE_OPTIONS;

function listing() {
  return fs
    .readdirSync(HOME)
    .map((name) => {
      const stats = fs.lstatSync(join(HOME, name), { throwIfNoEntry: false });
      return stats?.isFile() ? `${name} ${stats.ino} ${stats.size} ${stats.mtimeMs}` : name;
    })
    .join();
}

let [last, count] = [listing(), 0];

function watch(object, names) {
  for (const name of names) {
    const original = object[name];
    object[name] = function (...args) {
      const now = listing();
      if (now !== last && ++count === Number(KILL_AT)) process.kill(process.pid, 'SIGKILL');
      last = now;
      return original.apply(this, args);
    };
  }
}

const CHANGES = ['rename', 'rm', 'rmdir', 'unlink', 'symlink', 'link', 'writeFile'];
watch(fs, [...CHANGES, ...CHANGES.map((name) => `${name}Sync`)]);
watch(fs.promises, CHANGES);
// Git's config is written by git.
watch(childProcess, ['spawnSync', 'execFileSync']);
watch(childProcess.ChildProcess.prototype, ['spawn']);

if (COUNT_FILE) process.on('exit', () => fs.writeFileSync(COUNT_FILE, String(count)));
