// Runs git on the repository that holds a store, for a backend that looks for removed keys in its history.
import { StoreError } from './errors';
import { runProgram } from './run';

/** Git's other variables describe the repository that called the helper, which is seldom the store's. */
const INHERITED = /^(?!GIT_)|^GIT_(?:CONFIG_(?:GLOBAL|SYSTEM|NOSYSTEM)|EXEC_PATH)$/i;

interface HistoryOptions {
  /** The folder that git runs in. */
  readonly folder: string;
  /** The store's path, which an error names. */
  readonly store: string;
  /** The arguments of a git command that the user can run to see whether the repository is repaired. */
  readonly check: readonly string[];
  readonly input?: Buffer;
}

/** Gives git's output. It never contacts a remote, and rejects with the reason `no-history` if git fails. */
export async function readGitHistory(args: readonly string[], options: HistoryOptions): Promise<Buffer> {
  const { folder, store, check, input } = options;
  const env = {
    ...Object.fromEntries(Object.entries(process.env).filter(([name]) => INHERITED.test(name))),
    // A partial clone would fetch what it lacks, and ask this very helper for the login.
    GIT_NO_LAZY_FETCH: '1',
    GIT_ALLOW_PROTOCOL: 'none',
  };
  const { code, stdout, stderr } = await runProgram('git', ['-C', folder, ...args], {
    env,
    input,
    ifMissing: 'install it',
  });
  if (code === 0) return stdout;
  const why = stderr.trim().split('\n')[0] || `exit code ${code}`;
  throw new StoreError('unreachable', `cannot check git's history of ${store} for removed keys: ${why}`, {
    reason: 'no-history',
    fixes: [{ say: 'repair the repository until this works:', run: ['git', '-C', folder, ...check] }],
  });
}
