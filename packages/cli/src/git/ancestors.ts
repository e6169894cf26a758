// Which git command this process works for.
import { argumentsOf, type Process, processOf } from '@git-credential-multi/core/internal/kit';

/** Linux cuts a name at 15 characters. */
const GIT = /^git(-remote-.*|-lfs)?$/;
const BETWEEN = /^(git-credential-.*|(a|ba|da|k|mk|z)?sh)$/;

/**
 * The gits above this process, the nearest first. The search ends at any other program and at a shell's job: an
 * editor that git started runs git commands of its own.
 */
function gitsAbove(): Process[] {
  const group = processOf(process.pid)?.group;
  const gits: Process[] = [];
  for (let one = processOf(process.ppid); one && one.group === group; one = processOf(one.parent)) {
    if (GIT.test(one.name)) gits.push(one);
    else if (!BETWEEN.test(one.name)) break;
  }
  return gits;
}

/** The outermost git, since a pull runs a fetch and that one more for each submodule. */
export function gitCommand(): Process | undefined {
  return gitsAbove().at(-1);
}

/** The whole URL that git is connecting to, which it tells no helper. Its transport has it as the last argument. */
export function transportUrl(): string | undefined {
  const transport = gitsAbove().find(({ name }) => name.startsWith('git-remote-'));
  return transport && argumentsOf(transport.pid).findLast((word) => word.includes('://'));
}
