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

/**
 * A clone can hold a bare repository among its files. Without this setting, git would trust that repository's config.
 */
const OWN_REPOSITORIES_ONLY = ['-c', 'safe.bareRepository=explicit'];

/**
 * The environment without any private key. We cannot remove just the variable that `--key-env` names, because we have
 * to run git to learn its name.
 */
export function withoutPrivateKeys(): NodeJS.ProcessEnv {
  return Object.fromEntries(Object.entries(process.env).filter(([, value = '']) => !holdsPrivateKey(value)));
}

/**
 * GIT_DIR and GIT_WORK_TREE, if both are set, as they are for a bare repository of dotfiles. GIT_DIR alone is ignored,
 * since git sets it for hooks, where it names an unrelated repository.
 */
export function namedRepository(): Record<string, string> {
  const { GIT_DIR, GIT_WORK_TREE } = process.env;
  return GIT_DIR && GIT_WORK_TREE ? { GIT_DIR: resolve(GIT_DIR), GIT_WORK_TREE: resolve(GIT_WORK_TREE) } : {};
}

/** Puts those two variables before a command that we print, since it cannot find a bare repository without them. */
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
  if (!result) throw new ProblemError('failed', 'git is not on PATH', { fixes: ['install git'] });
  return result;
}

/** Why a git command failed. `action` reads like `change git's config`. */
export function gitFailure({ stderr }: GitResult, action: string): ProblemError {
  const [reason = ''] = stderr.trim().split('\n');
  const message = `cannot ${action}: ${reason.replace(/^(fatal|error): /, '') || 'git failed'}`;
  return new ProblemError('failed', message, { reason: 'git-failed' });
}

/** Caches the work tree and git's version, since neither changes while a command runs. */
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
