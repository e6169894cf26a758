// The launcher is how git finds this installation and its Node, whatever PATH says. Git's config can then be the
// same on every machine.
import { replaceFile, toBytes } from '@git-credential-multi/core';
import {
  findOnPath,
  giveTo,
  makeFolder,
  quoteWord,
  realPath,
  rightfulOwner,
} from '@git-credential-multi/core/internal';
import { accessSync, constants, cpSync, existsSync, readdirSync, rmSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, isAbsolute, join, sep } from 'node:path';
import { LAUNCHER } from '../git/helper-lines';
import { configDir, dataDir, FOLDER_NAME, gitHome, PACKAGES_DIR } from '../system/folders';

const PROGRAM_NAME = 'git-credential-multi';
const SCRIPT = join('packages', 'cli', 'dist', `${PROGRAM_NAME}.js`);
/** A version manager or a package manager removes such a folder at an upgrade. */
const VERSIONED = /[/\\](node-)?v?\d+\.\d+\.\d+[^/\\]*[/\\]/;
/** What the backends do not bundle. */
const BACKEND_DEPENDENCIES = ['openpgp', 'eckey-utils', '@github/keytar'];
/** What a backend or a profile's sign-in may run, and a GUI client's PATH may lack. */
const PROGRAMS = ['gpg', 'aws', 'sleep'];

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

/** A home that is missing or read-only cannot hold one. */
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
export function installLauncher(): void {
  if (!canHaveLauncher()) return;
  const folder = dirname(launcherPath());
  const spare = join(folder, 'spare');
  const scripts = [ownScript()];
  if (!ownScript().startsWith(realPath(spare))) {
    rmSync(spare, { recursive: true, force: true });
    if (VERSIONED.test(ownScript())) scripts.push(copyHelper(spare));
  }
  // The helper's sh script reads this one.
  replaceFile(join(folder, 'node-path'), toBytes(`${process.execPath.replaceAll(sep, '/')}\n`));
  replaceFile(launcherPath(), toBytes(launcherText(scripts)));
}

/** Copies what git's requests need, and gives the copy's script. */
function copyHelper(spare: string): string {
  const parts = [
    ...readdirSync(PACKAGES_DIR).flatMap((name) =>
      ['dist', 'package.json'].map((part) => `packages/${name}/${part}`),
    ),
    ...BACKEND_DEPENDENCIES.map((name) => `node_modules/${name}`),
  ];
  makeFolder(spare);
  for (const part of parts.filter((one) => existsSync(join(PACKAGES_DIR, '..', one))))
    cpSync(join(PACKAGES_DIR, '..', part), join(spare, part), { recursive: true, dereference: true });
  const owner = rightfulOwner(realPath(spare));
  for (const name of readdirSync(spare, { recursive: true, encoding: 'utf8' }))
    giveTo(owner, join(spare, name));
  return join(spare, SCRIPT);
}

/** A shell's profile may move our folders, and a GUI client reads no profile. */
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

function launcherText(scripts: readonly string[]): string {
  const folders = PROGRAMS.flatMap((name) => findOnPath(name) ?? []).map(dirname);
  const gone = `${PROGRAM_NAME}: it is no longer at ${scripts[0]}; install it again, and run "multi setup"`;
  // On Windows every program has the user's own variables.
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
    `for multi_script in ${scripts.map(shellPath).join(' ')}; do`,
    '  [ ! -r "$multi_script" ] || . "$multi_script"',
    'done',
    `! command -v ${PROGRAM_NAME} >/dev/null || exec ${PROGRAM_NAME} "$@"`,
    `printf '%s\\n' ${quoteWord(gone)} >&2`,
    'exit 1',
    '',
  ].join('\n');
}
