import { spawnSync } from 'node:child_process';
import { resolve } from 'node:path';
import { fromBytes, toBytes } from '@git-credential-multi/core';
import {
  errnoOf,
  MAX_FILE_BYTES,
  messageOf,
  ProblemError,
  programPath,
} from '@git-credential-multi/core/internal/kit';
import { holdsPrivateKey } from '../system/secrets';

export interface GitResult {
  readonly ok: boolean;
  readonly stdout: string;
  readonly stderr: string;
}

/** A clone can hold a bare repository among its files. Git would take that one's config for the user's own. */
const OWN_REPOSITORIES_ONLY = ['-c', 'safe.bareRepository=explicit'];

/** Only git's config can tell which variable `--key-env` names, and git has to run for that. */
export function withoutPrivateKeys(): NodeJS.ProcessEnv {
  return Object.fromEntries(Object.entries(process.env).filter(([, value = '']) => !holdsPrivateKey(value)));
}

/** The bare repository of dotfiles that git's two variables name together. A hook's GIT_DIR alone is another's. */
export function namedRepository(): Record<string, string> {
  const { GIT_DIR, GIT_WORK_TREE } = process.env;
  return GIT_DIR && GIT_WORK_TREE ? { GIT_DIR: resolve(GIT_DIR), GIT_WORK_TREE: resolve(GIT_WORK_TREE) } : {};
}

/** A command for a message. Only those two variables lead it to a bare repository. */
export function withRepository(command: readonly string[]): string[] {
  const variables = Object.entries(namedRepository()).map(([name, path]) => `${name}=${path}`);
  return [...(variables.length ? ['env', ...variables] : []), ...command];
}

/** Runs git, which may not prompt. Gives nothing if git is not installed. */
export function tryGit(
  args: readonly string[],
  input = '',
  env = withoutPrivateKeys(),
): GitResult | undefined {
  const { error, status, stdout, stderr } = spawnSync(
    programPath('git'),
    [...OWN_REPOSITORIES_ONLY, ...args],
    {
      env,
      input: toBytes(input),
      maxBuffer: MAX_FILE_BYTES,
      // The refresher has no console, so Windows would open one for git.
      windowsHide: true,
    },
  );
  if (errnoOf(error) === 'ENOENT') return undefined;
  if (error && errnoOf(error) !== 'EPIPE') throw new Error(`cannot run git: ${messageOf(error)}`);
  return { ok: status === 0, stdout: fromBytes(stdout), stderr: fromBytes(stderr) };
}

export function runGit(args: readonly string[], input?: string, env?: NodeJS.ProcessEnv): GitResult {
  const result = tryGit(args, input, env);
  if (!result) throw new ProblemError('failed', 'git is not on PATH', { fixes: ['install it'] });
  return result;
}

/** Why a git command failed. `action` reads like `change git's config`. */
export function gitFailure({ stderr }: GitResult, action: string): ProblemError {
  const [reason = ''] = stderr.trim().split('\n');
  const message = `cannot ${action}: ${reason.replace(/^(fatal|error): /, '') || 'git failed'}`;
  return new ProblemError('failed', message, { reason: 'git-failed' });
}

/** Neither answer changes while a command runs. */
const asked = new Map<string, string | undefined>();

function remembered(...args: string[]): string | undefined {
  if (!asked.has(args.join())) asked.set(args.join(), tryGit(args)?.stdout.replace(/\n$/, '') || undefined);
  return asked.get(args.join());
}

/** The top of the work tree, where git runs its helpers. */
export function workTree(): string | undefined {
  return remembered('rev-parse', '--show-toplevel');
}

/** Such as `2.46.1`, or nothing if git is not installed. */
export function gitVersion(): string | undefined {
  return /\d+\.\d+(\.\d+)?/.exec(remembered('version') ?? '')?.[0];
}

/** Git 2.46 brought `authtype` and `state[]`, which bearer tokens and --fallback need. */
export function knowsTokens(version = gitVersion()): boolean {
  return (version ?? '0').localeCompare('2.46', 'en', { numeric: true }) >= 0;
}
