// Which git command this process works for.
import { type Process, processOf } from '@git-credential-multi/core/internal/kit';

/** Linux cuts a name at 15 characters. */
const GIT = /^git(-remote-.*|-lfs)?$/;
const BETWEEN = /^(git-credential-.*|(a|ba|da|k|mk|z)?sh)$/;

/**
 * The outermost git above this process, since a pull runs a fetch and that one more for each submodule. The search
 * ends at any other program and at a shell's job: an editor that git started runs git commands of its own.
 */
export function gitCommand(): Process | undefined {
  const group = processOf(process.pid)?.group;
  let outermost: Process | undefined;
  for (let one = processOf(process.ppid); one && one.group === group; one = processOf(one.parent)) {
    if (GIT.test(one.name)) outermost = one;
    else if (!BETWEEN.test(one.name)) break;
  }
  return outermost;
}
