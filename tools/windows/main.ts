// `npm run test:windows -- PATH/node.exe` runs the packed product on the real node.exe, under Wine.
import { execFileSync, spawnSync } from 'node:child_process';
import { closeSync, cpSync, mkdirSync, mkdtempSync, openSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { installPacked, ROOT } from '../testing/install';

/** It only catches a hang. */
const DEADLINE_MS = 30 * 60_000;

const [nodeExe, ...testOptions] = process.argv.slice(2);
if (!nodeExe) throw new Error('name the node.exe of a Node for 64-bit Windows, with its npm beside it');
const folder = mkdtempSync(join(tmpdir(), 'multi-wine-'));
const drive = join(folder, 'wine', 'drive_c');
const env = {
  PATH: process.env.PATH,
  HOME: folder,
  LC_ALL: 'C.UTF-8',
  TERM: 'xterm',
  WINEPREFIX: join(folder, 'wine'),
  WINEDEBUG: '-all',
  WINEDLLOVERRIDES: 'mscoree,mshtml=',
  WINEPATH: 'C:\\node',
};

/** Gives its output. Under Wine, node.exe dies on a Unix pipe, so that goes through a file. */
function run(command: string, ...args: string[]): string {
  const log = join(folder, 'log');
  const fd = openSync(log, 'w');
  const { status } = spawnSync(command, args, {
    env,
    cwd: folder,
    stdio: ['ignore', fd, fd],
    timeout: DEADLINE_MS,
  });
  closeSync(fd);
  if (status !== 0) throw new Error(`${command} ${args.join(' ')} failed:\n${readFileSync(log, 'utf8')}`);
  return readFileSync(log, 'utf8');
}

/** A console is a terminal outside Wine, so this one test runs from here. */
function checkConsole(): void {
  const helper = 'C:/npm/node_modules/git-credential-multi/packages/cli/dist/git-credential-multi.js';
  const command = `wine C:/node/node.exe C:/test/console.cjs ${helper}`;
  const script = `(until grep -qs 'Enter' screen; do sleep 1; done; sleep 1; printf 'sësame\\r'; until grep -qs 'END' screen; do sleep 1; done) |
    timeout 300 script -qfec '${command}' screen >/dev/null; cat screen`;
  const screen = run('timeout', '320', 'sh', '-c', script).replace(/\x1b\[[\d;?]*[a-zA-Z]/g, ' ');
  for (const expected of [/passphrase\s+for\s+C:\\Zoë\\key/, /password=one/, /opens\s+C:\\Zoë\\store/]) {
    if (!expected.test(screen)) throw new Error(`the console lacks ${expected}:\n${screen}`);
  }
  console.log('ok - a prompt and a message show ë on the console, and a passphrase with it is read');
}

try {
  // Node refuses Wine's default version of Windows.
  run('wine', 'winecfg', '-v', 'win10');
  // The plugin commands use the npm that comes with Node.
  const nodeFolder = dirname(resolve(process.env.INIT_CWD ?? '', nodeExe));
  for (const part of ['node.exe', 'node_modules/npm'])
    cpSync(join(nodeFolder, part), join(drive, 'node', part), { recursive: true });
  // Unpacking takes npm five minutes under Wine, so that happens here. The tests have npm do the rest.
  installPacked(join(folder, 'prefix'));
  cpSync(join(folder, 'prefix/lib/node_modules'), join(drive, 'npm/node_modules'), {
    recursive: true,
    // npm would write its shims through these links.
    filter: (path) => !path.endsWith('.bin'),
  });
  cpSync(join(__dirname, 'test'), join(drive, 'test'), { recursive: true });
  mkdirSync(join(drive, 'my plugins'));
  execFileSync('npm', ['pack', join(ROOT, 'tools/example-plugin')], {
    cwd: join(drive, 'my plugins'),
    stdio: 'pipe',
  });

  const report = run(
    'wine',
    'C:/node/node.exe',
    '--test-reporter=tap',
    ...testOptions,
    'C:/test/product.cjs',
  );
  console.log(report.match(/^(ok |# (pass|fail)).*/gm)?.join('\n'));
  if (!/^# pass [1-9]/m.test(report) || !/^# fail 0/m.test(report)) throw new Error(report);
  checkConsole();
} finally {
  spawnSync('wineserver', ['-k'], { env });
  rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
}
