import { type Context, withLock } from '@git-credential-multi/core';
import { lockPath, messageOf, realPath, runProgram } from '@git-credential-multi/core/kit';
import { existsSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { foldersUpTo, hostFolder } from './folders';
import { EXTENSION, OUR_FOLDER } from './names';
import { allowedTerminal, canAskPerson, WaitNotice } from './waiting';

/** Git's other variables describe the repository and the command that called the helper. */
const INHERITED =
  /^(?!GIT_)|^GIT_(?:(?:AUTHOR|COMMITTER)_(?:NAME|EMAIL)|CONFIG_(?:GLOBAL|SYSTEM|NOSYSTEM)|EXEC_PATH|TERMINAL_PROMPT|SSH|SSH_COMMAND)$/i;
/** Set for the hooks of our own commit. A helper that a hook runs must not wait for that commit to end. */
const COMMITTING = 'MULTI_COMMITTING';
const UNFINISHED = ['MERGE_HEAD', 'CHERRY_PICK_HEAD', 'REVERT_HEAD', 'rebase-merge', 'rebase-apply'];

/** The nearest repository inside the store. One around it, such as a home folder under git, is not the store's. */
export function repositoryOf(root: string, folder: string): string | undefined {
  return foldersUpTo(root, folder).find((each) => existsSync(join(each, '.git')));
}

/** Commits the hosts' changes where the store is a repository. They are saved already, so a failure is a warning. */
export async function commit(root: string, hosts: readonly string[], context: Context): Promise<void> {
  const subject = `Update git credentials for ${hosts.length === 1 ? hosts[0] || 'certificates' : `${hosts.length} hosts`}`;
  for (const repository of new Set(hosts.map((host) => repositoryOf(root, hostFolder(root, host))))) {
    if (repository === undefined) continue;
    const ours = join(root, OUR_FOLDER);
    const folder = relative(repository, ours).startsWith('..') ? repository : ours;
    try {
      if (process.env[COMMITTING]) throw new Error('a git hook made the change during another commit');
      const lock = lockPath(context.configDir, 'gpg-commit', realPath(repository));
      await withLock(lock, () => commitFolder(repository, folder, subject, context));
    } catch (error) {
      context.warn(
        `saved, but not committed in ${repository} (${messageOf(error)}); the next change will commit it`,
      );
    }
  }
}

async function commitFolder(
  repository: string,
  folder: string,
  subject: string,
  context: Context,
): Promise<void> {
  const env = {
    ...Object.fromEntries(Object.entries(process.env).filter(([name]) => INHERITED.test(name))),
    GIT_CEILING_DIRECTORIES: dirname(realPath(repository)),
    GPG_TTY: allowedTerminal(),
    [COMMITTING]: '1',
  };
  const git = async (args: string[], options?: { prompts: boolean; lingers: boolean }): Promise<string> => {
    const { code, stdout, stderr } = await runProgram('git', ['-C', folder, ...args], {
      env,
      survives: true,
      ifMissing: 'install it',
      ...options,
    });
    if (code !== 0)
      throw new Error(`git ${args[0]}: ${stderr.trim().split('\n').at(-1) || `exit code ${code}`}`);
    return stdout.toString().trim();
  };

  const [gitDir = '', top = ''] = (await git(['rev-parse', '--absolute-git-dir', '--show-toplevel'])).split(
    '\n',
  );
  if (realPath(top) !== realPath(repository))
    throw new Error(`${folder} is a link to a place outside the repository`);
  // As in `pass git pull`. A commit now would move the branch under that command.
  const callers = process.env.GIT_DIR;
  if (callers && realPath(resolve(callers)) === realPath(gitDir)) throw new Error('git is working on it');
  if (UNFINISHED.some((name) => existsSync(join(gitDir, name))))
    throw new Error('a merge or rebase is under way');

  // Commit all of our entries, which also catches up on a commit that failed earlier. Other staged files stay staged.
  const paths = ['--', `*${EXTENSION}`];
  if (!(await git(['status', '--porcelain', '--untracked-files=all', ...paths]))) return;
  await git(['add', '--all', ...paths]);
  const signs = (await git(['config', '--type=bool', '--default=false', 'pass.signcommits'])) === 'true';
  const committed = git(
    ['commit', '--quiet', '--message', subject, ...(signs ? ['--gpg-sign'] : []), ...paths],
    {
      prompts: signs && canAskPerson(),
      lingers: true,
    },
  );
  // With commit.gpgSign, git itself may wait for a passphrase or a smartcard.
  const what = `git to commit in ${repository}; if it signs, answer its dialog or touch your smartcard`;
  await new WaitNotice(context, what).during(committed, env.GPG_TTY);
}
