// The launcher is how git finds this installation and its Node, whatever PATH says. Git's config can then be the
// same on every machine.
import { accessSync, constants, existsSync, rmSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, isAbsolute, join, sep } from 'node:path';
import { replaceFile, toBytes, withLock } from '@git-credential-multi/core';
import { findOnPath, formatProblem, quoteWord, realPath } from '@git-credential-multi/core/internal/kit';
import { LAUNCHER } from '../git/helper-lines';
import { workingBackends } from '../stores/plugins';
import { configDir, dataDir, FOLDER_NAME, gitHome, PACKAGES_DIR } from '../system/folders';
import type { Ui } from '../system/ui';
import { fixWindowsShims } from '../system/windows-shims';

const PROGRAM_NAME = 'git-credential-multi';
const SCRIPT = join('packages', 'cli', 'dist', `${PROGRAM_NAME}.js`);
/** A version manager or a package manager removes such a folder at an upgrade. */
const VERSIONED = /[/\\](node-)?v?\d+\.\d+\.\d+[^/\\]*[/\\]/;

export function launcherPath(): string {
  return join(gitHome(), LAUNCHER);
}

/** The helper of this installation. */
export function ownScript(): string {
  return realPath(join(PACKAGES_DIR, '..', SCRIPT));
}

/** A path as git's shell takes it, on Windows too. */
export function shellPath(path: string): string {
  return quoteWord(path.replaceAll(sep, '/'));
}

/** A home folder that is missing or read-only cannot hold the launcher. */
export function canHaveLauncher(): boolean {
  if (!isAbsolute(gitHome()) || !existsSync(gitHome())) return false;
  let nearest = dirname(launcherPath());
  while (!existsSync(nearest)) nearest = dirname(nearest);
  try {
    accessSync(nearest, constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

/** Points the launcher at this installation and this Node. */
export async function installLauncher(ui: Ui): Promise<void> {
  fixWindowsShims();
  if (!canHaveLauncher()) return;
  const folder = dirname(launcherPath());
  await withLock(`${launcherPath()}.lock`, async () => {
    // The helper's sh script reads this file to find Node.
    replaceFile(join(folder, 'node-path'), toBytes(`${process.execPath.replaceAll(sep, '/')}\n`));
    replaceFile(launcherPath(), toBytes(launcherText(ownScript())));
  });
  // An earlier release kept a copy of itself here, which the new launcher no longer runs.
  const spare = join(folder, 'spare');
  if (!ownScript().startsWith(realPath(spare))) rmSync(spare, { recursive: true, force: true });
  if (VERSIONED.test(ownScript()))
    ui.note({
      reason: 'versioned-folder',
      message: `this helper is installed in ${dirname(PACKAGES_DIR)}, which an upgrade of Node may remove`,
      fixes: [{ say: 'after such an upgrade, install it again and run', run: ['multi', 'setup'] }],
    });
}

/**
 * Lines that set our config and data folders. A shell's profile may have moved them, and a GUI client reads no profile.
 */
function folderLines(): string[] {
  return Object.entries({ CONFIG: configDir(), DATA: dataDir() })
    .filter(
      ([, folder]) =>
        !['.config', '.local/share'].some((usual) => folder === join(homedir(), usual, FOLDER_NAME)),
    )
    .map(
      ([kind, folder]) =>
        `[ -n "$XDG_${kind}_HOME$MULTI_${kind}_DIR" ] || export MULTI_${kind}_DIR=${quoteWord(folder)}`,
    );
}

function launcherText(script: string): string {
  // A GUI client's PATH may lack the programs that a backend runs, or `sleep`, which the agent's watchdog uses.
  const programs = [...workingBackends().flatMap(({ programs = [] }) => programs), 'sleep'];
  const folders = programs.flatMap((name) => findOnPath(name) ?? []).map(dirname);
  const fixes = [{ say: 'install it again, and run', run: ['multi', 'setup'] }];
  const gone = formatProblem({ message: `${PROGRAM_NAME}: it is no longer at ${script}`, fixes });
  // On Windows, GUI clients get the user's environment variables too, so nothing has to be set.
  const environment =
    process.platform === 'win32'
      ? []
      : [
          `PATH=$PATH:${[...new Set([...folders, '/usr/bin', '/bin'])].map(quoteWord).join(':')}`,
          ...folderLines(),
        ];
  return [
    '# Git\'s shell reads this file in. "multi setup" writes it anew each time.',
    ...environment,
    `multi_script=${shellPath(script)}`,
    '[ ! -r "$multi_script" ] || . "$multi_script"',
    `! command -v ${PROGRAM_NAME} >/dev/null || exec ${PROGRAM_NAME} "$@"`,
    `printf '%s\\n' ${quoteWord(gone)} >&2`,
    'exit 1',
    '',
  ].join('\n');
}
