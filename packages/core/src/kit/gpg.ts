import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, statSync } from 'node:fs';

/** What gpg wrote to `--status-fd`. Unlike its messages, that is the same in every language (GnuPG's doc/DETAILS). */
export interface GpgStatus {
  /** The words after `keyword`, for each line that has it. */
  readonly lines: (keyword: string) => string[][];
  /**
   * Whether gpg decrypted the file. Its exit code does not show that, since it is 0 for a file that was never
   * encrypted.
   */
  readonly decrypted: boolean;
  /** libgpg-error's code for each secret key that failed. */
  readonly keyErrors: readonly number[];
}

/** Reads the status lines out of gpg's output. */
export function readGpgStatus(output: string): GpgStatus {
  const all = output.split(/\r?\n/).map((line) => line.split(' '));
  const lines = (keyword: string): string[][] =>
    all.filter(([prefix, word]) => prefix === '[GNUPG:]' && word === keyword).map((words) => words.slice(2));
  return {
    lines,
    decrypted: lines('DECRYPTION_OKAY').length > 0 && !lines('DECRYPTION_FAILED').length,
    // The low half of an error number is its code, and the high half is the program that it came from.
    keyErrors: lines('ERROR')
      .filter(([where]) => where === 'pkdecrypt_failed')
      .map(([, number]) => parseInt(number ?? '', 10) & 0xffff),
  };
}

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
    // A graphical pinentry needs no terminal, and gpg reports the error if a text one does.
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
