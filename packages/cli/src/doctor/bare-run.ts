// What a GUI client or cron meets: git's real lines, run without a terminal or anything from a shell's profile.
import { type Finding, fromBytes, type Store } from '@git-credential-multi/core';
import {
  findingOf,
  findOnPath,
  programPath,
  realPath,
  runProgram,
} from '@git-credential-multi/core/internal';
import { accessSync, constants, existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { openStore } from '../stores/open-store';
import { credentialKey } from '../git/config';
import {
  allHelpers,
  commandOf,
  type Helper,
  isFromRepository,
  ourWords,
  settingOf,
} from '../git/helper-lines';
import { helperMessages, onlyHelper } from '../git/probe';
import { REPORT_PREFIX, type SelfCheck, TEST_HOST } from '../stores/self-check';
import { secretVariables, withStoreFlags } from '../stores/spec';
import { PACKAGES_DIR } from '../system/folders';
import { setupCommand } from '../git/pasteable';
import { helperLineOf, usesStore } from '../git/find-lines';
import { canFind } from './git-findings';

/** What the login session gives every program, and two settings that only keep git and AWS from looking further. */
const SESSION =
  /^(HOME|USER|LOGNAME|TMPDIR|LANG|XDG_RUNTIME_DIR|DBUS_SESSION_BUS_ADDRESS|(WAYLAND_)?DISPLAY|SSH_AUTH_SOCK|GIT_CONFIG_NOSYSTEM|AWS_EC2_METADATA_DISABLED)$/;
const WINDOWS_SESSION =
  /^(SystemRoot|ComSpec|PATHEXT|USERPROFILE|HOMEDRIVE|HOMEPATH|(LOCAL)?APPDATA|TE?MP)$/i;
const WHO = 'for a GUI client or cron';

function bareEnvironment(): NodeJS.ProcessEnv {
  const windows = process.platform === 'win32';
  const kept = Object.entries(process.env).filter(
    ([name]) => SESSION.test(name) || (windows && WINDOWS_SESSION.test(name)),
  );
  // On Windows a GUI client brings git's sh along.
  const PATH = windows
    ? `${join(process.env.SystemRoot ?? '', 'System32')};${dirname(programPath('sh'))}`
    : '/usr/bin:/bin';
  return { ...Object.fromEntries(kept), PATH };
}

function bareGit(args: readonly string[], env?: NodeJS.ProcessEnv): ReturnType<typeof runProgram> {
  return runProgram(findOnPath('git') ?? 'git', ['-C', process.cwd(), ...args], {
    input: Buffer.from(`protocol=https\nhost=${TEST_HOST}\n`),
    env: { ...bareEnvironment(), ...env },
    // In a session of its own, it has no terminal.
    survives: true,
    lingers: true,
    ifMissing: 'install git',
  });
}

/** A repository that came in an archive brings its own config, which must not get a program of its choice run. */
function maySafelyRun(helper: Helper): boolean {
  return !isFromRepository(helper) || /^git-credential-(multi|ejson)$/.test(commandOf(helper)?.[0] ?? '');
}

/** `broken` holds the ids of the stores that fail in a shell too, and have their finding. */
export async function bareFindings(broken: readonly string[]): Promise<Finding[]> {
  const findings: Finding[] = [];
  for (const helper of allHelpers().filter((one) => ourWords(one) && canFind(one) && maySafelyRun(one))) {
    if (broken.some((id) => usesStore(helper, id))) continue;
    const { level, message, fix } = await tryLine(helper).catch((error: unknown) =>
      findingOf(error, 'warning'),
    );
    // A line that cannot be read has its finding already.
    if (!message.startsWith(settingOf(helper)))
      findings.push({ level, message: `${WHO}, ${settingOf(helper)} ${message}`, fix });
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

async function tryLine(helper: Helper): Promise<Finding> {
  const warning = (message: string, fix?: string): Finding => ({ level: 'warning', message, fix });
  const again = `run ${setupCommand(helper)}`;
  const { spec, policy } = helperLineOf(helper);
  const store = openStore(spec);
  const { id } = store;
  const folder = !policy.readOnly && unwritableFolder(store);
  if (folder)
    return warning(
      `cannot save a login, since ${folder} takes no writes`,
      `make it writable, or run ${setupCommand(helper, '--read-only')}`,
    );
  const variables = secretVariables(spec).join(' and ');
  if (variables) return { level: 'ok', message: `works only where ${variables} is set` };
  if (helper.scope === 'global') {
    const { stdout } = await bareGit(['config', '--null', '--get-all', credentialKey('helper', helper.url)]);
    if (!fromBytes(stdout).split('\0').includes(helper.value))
      return warning(
        "is not read, since only your shell's variables lead git to that file",
        'include it from ~/.gitconfig',
      );
  }

  const env = { MULTI_DOCTOR: id, MULTI_NO_AGENT: '1' };
  const said = helperMessages(
    (await bareGit([...onlyHelper(helper.value), 'credential', 'fill'], env)).stderr,
  );
  const line = said.find((text) => text.startsWith(REPORT_PREFIX));
  if (!line) return warning(said[0] ? `fails (${said[0]})` : 'runs an older version', again);
  const report = JSON.parse(line.slice(REPORT_PREFIX.length)) as SelfCheck;
  if (report.id !== id)
    return warning(
      `leads to ${report.id}, not ${id}`,
      `name the store with options that need no variable: ${again} with them`,
    );
  if (report.problem) {
    const { message, fix } = report.problem.fix ? report.problem : findingOf(report.problem.message);
    // Such a program has no terminal to try again in.
    const advice = fix?.startsWith('try again in a terminal')
      ? 'give that program SSH_ASKPASS, or load an SSH key with ssh-add'
      : fix && withStoreFlags(fix, spec);
    return warning(`cannot open ${id}: ${message}`, advice ?? 'give that program what it lacks');
  }
  if (realPath(report.packages) !== realPath(PACKAGES_DIR))
    return warning(`runs another installation, in ${report.packages}`, again);
  return { level: 'ok', message: `works, with Node ${report.node}` };
}
