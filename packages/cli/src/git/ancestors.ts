// Finds out which git command has called the helper, by looking at its parent processes.
import { argumentsOf, type Process, processOf } from '@git-credential-multi/core/internal/kit';

/** The names of git's processes. Linux cuts a process name at 15 characters, so a transport's name may end early. */
const GIT = /^git(-remote-.*|-lfs)?$/;
const BETWEEN = /^(git-credential-.*|(a|ba|da|k|mk|z)?sh)$/;
/** Git's own options that take the next word as their value. */
const TAKES_VALUE = /^(-[cC]|--(git-dir|work-tree|namespace|config-env|attr-source|super-prefix))$/;

/** A git command without git's own options, such as `['push', 'origin']`. */
export interface GitCommand {
  readonly isLfs: boolean;
  readonly words: readonly string[];
}

/**
 * The git processes among a process's ancestors, the nearest first. The search stops at any other program, and at the
 * edge of the process group, because an editor that git started runs git commands of its own.
 */
export function gitsAbove(pid = process.pid): Process[] {
  const helper = processOf(pid);
  if (!helper) return [];
  const gits: Process[] = [];
  for (let one = processOf(helper.parent); one?.group === helper.group; one = processOf(one.parent)) {
    if (GIT.test(one.name)) gits.push(one);
    else if (!BETWEEN.test(one.name)) break;
  }
  return gits;
}

/** The git command that the user started. A pull runs a fetch, and that fetch runs another for each submodule. */
export function outermostGit(): Process | undefined {
  return gitsAbove().at(-1);
}

function isTransport({ name }: Process): boolean {
  return name.startsWith('git-remote-');
}

/** The whole URL that git is connecting to. Git does not tell helpers, but passes it to its transport process. */
export function transportUrl(gits: readonly Process[] = gitsAbove()): string | undefined {
  const transport = gits.find(isTransport);
  return transport && argumentsOf(transport.pid).findLast((word) => word.includes('://'));
}

/** The command that wants the login. `git credential` and the transport only pass its request on. */
export function askingCommand(gits: readonly Process[]): GitCommand | undefined {
  for (const { pid, name } of gits.filter((one) => !isTransport(one))) {
    const words = argumentsOf(pid).slice(1);
    while (words[0]?.startsWith('-')) words.splice(0, TAKES_VALUE.test(words[0]) ? 2 : 1);
    if (!/^(credential|remote-)/.test(words[0] ?? '')) return { isLfs: name === 'git-lfs', words };
  }
  return undefined;
}
