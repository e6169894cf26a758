import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, statSync } from 'node:fs';

/**
 * The GPG_TTY that lets pinentry ask on the user's terminal. gpg cannot find it through our pipes, and
 * pinentry runs in gpg-agent's session, where /dev/tty is not ours.
 */
export function pinentryTerminal(): string | undefined {
  if (process.platform === 'win32') return undefined;
  const given = process.env.GPG_TTY;
  // `export GPG_TTY=$(tty)` often leaves "not a tty" here.
  if (given?.startsWith('/')) return given;
  try {
    return process.platform === 'linux' ? terminalFromProc() : terminalFromPs();
  } catch {
    // A graphical pinentry needs none, and gpg says so if another one does.
    return undefined;
  }
}

function terminalFromProc(): string | undefined {
  const afterName = readFileSync('/proc/self/stat', 'latin1').replace(/^.*\) /s, '');
  const device = Number(afterName.split(' ')[4]);
  if (!device) return undefined;
  return ['/dev/pts', '/dev']
    .flatMap((folder) => readdirSync(folder).map((name) => `${folder}/${name}`))
    .find((path) => {
      const stats = statSync(path, { throwIfNoEntry: false });
      return stats?.isCharacterDevice() && stats.rdev === device;
    });
}

function terminalFromPs(): string | undefined {
  const name = execFileSync('/bin/ps', ['-o', 'tty=', '-p', String(process.pid)], {
    encoding: 'utf8',
    stdio: ['ignore', 'pipe', 'ignore'],
  }).trim();
  return /^\w/.test(name) ? `/dev/${name}` : undefined;
}
