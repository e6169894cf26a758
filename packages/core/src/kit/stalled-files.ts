// When a network share stops answering, a system call on it blocks, and no timer in this process can interrupt it. So
// a child process tries the path first. Only paths on a share pay for that process.
import { existsSync, lstatSync, readFileSync, readlinkSync, realpathSync } from 'node:fs';
import { dirname, isAbsolute, join } from 'node:path';
import { errnoOf, StoreError } from './errors';
import { homeFolder } from './home';

const DEADLINE_SECONDS = 5;
/** How long a test's result is used. One request touches a path several times, and should wait only once. */
const RESULT_LIFETIME_MS = { answered: 1000, silent: 15_000 };
const MOUNT_TABLE_LIFETIME_MS = 100;
const MAX_LINKS = 40;

/** The file systems that depend on a server or on another program. FUSE covers sshfs, rclone and the like. */
const SHARE_TYPES =
  /^(nfs\d?|cifs|smb3|9p|virtiofs|vboxsf|ceph|afs|lustre|glusterfs|davfs|autofs|fuse(\..*)?)$/;

/** The shell can always be ended, even if its job is stuck in the kernel. `wait` lets it see the signal. */
const IN_BACKGROUND = `trap 'kill -9 $!; exit' TERM; "$@" & wait $!`;
/** A share can answer `stat` from a cache, so this reads too. It leaves a pipe alone, since reading would empty it. */
const TRY_PATH = 'if [ -d "$0" ]; then exec ls "$0"; elif [ -f "$0" ]; then exec head -c 65536 "$0"; fi';

function isWithin(folder: string, path: string): boolean {
  return `${path}/`.startsWith(folder === '/' ? folder : `${folder}/`);
}

/** The folders where shares are mounted. Windows has none here, since it ends a call on a silent share by itself. */
function mountedShares(): string[] {
  if (process.platform === 'darwin') return ['/Volumes', join(homeFolder(), 'Library/CloudStorage')];
  if (process.platform !== 'linux') return [];
  const unescape = (text: string): string =>
    text.replace(/\\([0-7]{3})/g, (_, octal: string) => String.fromCharCode(parseInt(octal, 8)));
  return readFileSync('/proc/self/mounts', 'utf8')
    .split('\n')
    .map((line) => line.split(' '))
    .filter(([, , type = '']) => SHARE_TYPES.test(type))
    .map(([, folder = '']) => unescape(folder));
}

let known: { shares: string[]; readAt: number } | undefined;

/** Leaves out a share that holds the home folder. Git has just read its config there, and would hang before we do. */
function sharesBesideHome(): string[] {
  if (!known || Math.abs(Date.now() - known.readAt) > MOUNT_TABLE_LIFETIME_MS) {
    const all = mountedShares();
    const home = all.length && existsSync(homeFolder()) ? realpathSync.native(homeFolder()) : '/';
    known = { shares: all.filter((folder) => !isWithin(folder, home)), readAt: Date.now() };
  }
  return known.shares;
}

/** The folder of the share that a path leads to, if any. It follows symlinks, and never touches the share. */
export function shareOf(path: string): string | undefined {
  try {
    const shares = sharesBesideHome();
    if (!shares.length) return undefined;
    const parts = (isAbsolute(path) ? path : `${process.cwd()}/${path}`).split('/');
    for (let [reached, links] = ['/', 0]; parts.length && links <= MAX_LINKS;) {
      reached = join(reached, parts.shift() ?? '');
      if (shares.includes(reached)) return reached;
      if (!lstatSync(reached).isSymbolicLink()) continue;
      const target = readlinkSync(reached);
      parts.unshift(...target.split('/'));
      [reached, links] = [isAbsolute(target) ? '/' : dirname(reached), links + 1];
    }
  } catch {
    // The path is missing or forbidden before it reaches a share. The caller's own call will report that.
  }
  return undefined;
}

function silence(path: string, fix: string): StoreError {
  return new StoreError('unreachable', `cannot read ${path}: there was no answer in ${DEADLINE_SECONDS} s`, {
    reason: 'timeout',
    file: path,
    fixes: [fix],
  });
}

/** Runs a command with the deadline. It keeps up to `maxBuffer` bytes of output, and none if that is not given. */
function runBriefly(command: string[], maxBuffer?: number): { isLate: boolean; output?: Buffer } {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- it is slow to load, and seldom needed
  const { spawnSync } = require('node:child_process') as typeof import('node:child_process');
  const { error, status, stdout } = spawnSync('/bin/sh', ['-c', IN_BACKGROUND, 'sh', ...command], {
    env: { PATH: `/usr/bin:/bin:${process.env.PATH ?? ''}` },
    stdio: ['ignore', maxBuffer ? 'pipe' : 'ignore', 'ignore'],
    timeout: DEADLINE_SECONDS * 1000,
    maxBuffer,
  });
  return { isLate: errnoOf(error) === 'ETIMEDOUT', output: error || status ? undefined : stdout };
}

/** When each path last answered, and when each share last failed to. */
type TestTimes = Record<keyof typeof RESULT_LIFETIME_MS, Map<string, number>>;

/** Each bundle has its own copy of this module. They share the times, or each would wait for the same share. */
const testedAt = ((globalThis as Record<symbol, TestTimes | undefined>)[
  Symbol.for('git-credential-multi.shares')
] ??= {
  answered: new Map(),
  silent: new Map(),
});

function wasRecently(result: keyof typeof testedAt, path: string): boolean {
  return Math.abs(Date.now() - (testedAt[result].get(path) ?? 0)) < RESULT_LIFETIME_MS[result];
}

/**
 * Throws an `unreachable` error if a file or folder is on a network share that does not answer within 5 seconds.
 * Call it before you use `node:fs` on a path that the user chose. The kit's own file functions call it themselves.
 */
export function assertResponsive(path: string): void {
  const share = shareOf(path);
  if (share === undefined || wasRecently('answered', path)) return;
  if (!wasRecently('silent', share)) {
    if (!runBriefly(['/bin/sh', '-c', TRY_PATH, path]).isLate)
      return void testedAt.answered.set(path, Date.now());
    testedAt.silent.set(share, Date.now());
  }
  throw silence(path, `check the connection to the share at ${share}`);
}

/** Reads a named pipe, which blocks for as long as no program writes to it. */
export function readNamedPipe(path: string, maxBytes: number): Buffer {
  const { isLate, output } = runBriefly(['cat', '--', path], maxBytes);
  if (isLate) throw silence(path, 'it is a named pipe, so start the program that writes to it');
  if (output) return output;
  throw new StoreError('unreachable', `cannot read the named pipe ${path}`, {
    fixes: ['check its permissions, and that it delivers no more than 64 MiB'],
  });
}
