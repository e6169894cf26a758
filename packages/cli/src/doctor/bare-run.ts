// Tests git's helper lines as a GUI client or cron would run them: without a terminal, and without the variables that a
// shell's profile sets.
import { accessSync, constants, existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { type Fix, fromBytes, type Store } from '@git-credential-multi/core';
import {
  findOnPath,
  type Problem,
  programPath,
  realPath,
  runProgram,
} from '@git-credential-multi/core/internal/kit';
import { credentialKey, type Helper, isFromRepository } from '../git/config';
import { setupCommand } from '../git/find-lines';
import { commandOf, helperMessages, onlyHelper, settingOf } from '../git/helper-lines';
import type { App } from '../stores/app';
import { chainOf, type ConfiguredStore } from '../stores/chain';
import { workingBackends } from '../stores/plugins';
import { reportIn, TEST_HOST } from '../stores/self-check';
import { secretVariables } from '../stores/spec';
import { PACKAGES_DIR } from '../system/folders';
import { type Diagnosis, diagnosisOf } from '../system/ui';
import { canFind } from './git-findings';

/** The variables that every program of a login session gets. GIT_CONFIG_NOSYSTEM stays too, as it only hides a file. */
const SESSION = /^(HOME|USER|LOGNAME|TMPDIR|LANG|XDG_RUNTIME_DIR|(WAYLAND_)?DISPLAY|GIT_CONFIG_NOSYSTEM)$/;
const WINDOWS_SESSION =
  /^(SystemRoot|ComSpec|PATHEXT|USERPROFILE|HOMEDRIVE|HOMEPATH|(LOCAL)?APPDATA|TE?MP)$/i;
const WHO = 'for a GUI client or cron';

function bareEnvironment(): NodeJS.ProcessEnv {
  const windows = process.platform === 'win32';
  const forBackends = workingBackends().flatMap(({ sessionVariables = [] }) => sessionVariables);
  const kept = Object.entries(process.env).filter(
    ([name]) => SESSION.test(name) || forBackends.includes(name) || (windows && WINDOWS_SESSION.test(name)),
  );
  // On Windows, a GUI client ships git's sh, so that stays on PATH.
  const PATH = windows
    ? `${join(process.env.SystemRoot ?? '', 'System32')};${dirname(programPath('sh'))}`
    : '/usr/bin:/bin';
  return { ...Object.fromEntries(kept), PATH };
}

function bareGit(args: readonly string[], env?: NodeJS.ProcessEnv): ReturnType<typeof runProgram> {
  return runProgram(findOnPath('git') ?? 'git', ['-C', process.cwd(), ...args], {
    input: Buffer.from(`protocol=https\nhost=${TEST_HOST}\n`),
    env: { ...bareEnvironment(), ...env },
    // This starts git in a session of its own, so that it has no terminal.
    survives: true,
    lingers: true,
    ifMissing: 'install git',
  });
}

/** A repository from an archive brings its own config, which must not make doctor run a program of its choice. */
function maySafelyRun(helper: Helper): boolean {
  return !isFromRepository(helper) || /^git-credential-(multi|ejson)$/.test(commandOf(helper)?.[0] ?? '');
}

/** Tests each of our lines. `broken` lists the stores that fail in a shell too, which are already reported. */
export async function bareFindings(app: App, broken: readonly string[]): Promise<Diagnosis[]> {
  const findings: Diagnosis[] = [];
  for (const helper of app.git.helpers.filter((one) => canFind(one) && maySafelyRun(one))) {
    // A line that cannot be parsed is already reported.
    const [own] = chainOf(app, [helper]);
    if (!own || broken.includes(own.store.id)) continue;
    const finding = await tryLine(helper, own).catch((error: unknown) => diagnosisOf(error, 'warning'));
    findings.push({ ...finding, message: `${WHO}, ${settingOf(helper)} ${finding.message}` });
  }
  return findings;
}

function unwritableFolder(store: Store): string | undefined {
  const [file] = store.files?.(TEST_HOST) ?? [];
  if (file === undefined) return undefined;
  let folder = dirname(realPath(file));
  while (!existsSync(folder) && dirname(folder) !== folder) folder = dirname(folder);
  try {
    accessSync(folder, constants.W_OK);
    return undefined;
  } catch {
    return folder;
  }
}

async function tryLine(helper: Helper, { store, role }: ConfiguredStore): Promise<Diagnosis> {
  const warning = (reason: string, message: string, ...fixes: Fix[]): Diagnosis => ({
    level: 'warning',
    reason,
    message,
    fixes,
  });
  const again = { run: setupCommand(helper) };
  const { id } = store;
  const folder = role === 'own' && unwritableFolder(store);
  if (folder)
    return warning(
      'gui-cannot-save',
      `cannot save a login, since ${folder} is not writable`,
      'make that folder writable',
      { run: setupCommand(helper, '--read-only') },
    );
  const variables = secretVariables(store.spec).join(' and ');
  if (variables) return { level: 'ok', reason: 'gui', message: `works only where ${variables} is set` };

  if (helper.scope === 'global') {
    const { stdout } = await bareGit(['config', '--null', '--get-all', credentialKey('helper', helper.url)]);
    if (!fromBytes(stdout).split('\0').includes(helper.value))
      return warning(
        'gui-config',
        'is not read, since git finds that file only through variables that your shell sets',
        'include that file from ~/.gitconfig',
      );
  }

  const env = { MULTI_DOCTOR: id, MULTI_NO_AGENT: '1' };
  const said = helperMessages(
    (await bareGit([...onlyHelper(helper.value), 'credential', 'fill'], env)).stderr,
  );
  const report = reportIn(said);
  if (!report) return warning('gui-fails', said[0] ? `fails (${said[0]})` : 'runs an older version', again);
  if (report.id !== id)
    return warning('gui-other-store', `leads to ${report.id}, not ${id}`, {
      ...again,
      after: 'with options that name the store, so that it depends on no environment variable',
    });
  if (report.problem)
    return warning(
      'gui-locked',
      `cannot open ${id}: ${report.problem.message}`,
      ...fixesWithoutTerminal(report.problem),
    );
  if (realPath(report.packages) !== realPath(PACKAGES_DIR))
    return warning('gui-other-installation', `runs another installation, in ${report.packages}`, again);
  return { level: 'ok', reason: 'gui', message: `works, with Node ${report.node}` };
}

/** A backend's advice to try again in a terminal is of no use to a program that has none. */
function fixesWithoutTerminal({ reason, fixes = [] }: Problem): readonly Fix[] {
  if (reason !== 'no-terminal')
    return fixes.length
      ? fixes
      : ['start the GUI client or cron job with the environment variables that the store needs'];
  const commands = fixes.filter((fix) => typeof fix !== 'string');
  return commands.length
    ? commands
    : ['set SSH_ASKPASS for the GUI client or cron job, or load an SSH key with ssh-add'];
}
