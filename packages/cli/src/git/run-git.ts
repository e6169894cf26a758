import { fromBytes, toBytes } from '@git-credential-multi/core';
import { errnoOf, MAX_FILE_BYTES, programPath } from '@git-credential-multi/core/internal';
import { spawnSync } from 'node:child_process';

export interface GitResult {
  readonly ok: boolean;
  readonly stdout: string;
  readonly stderr: string;
}

/** A clone can hold a bare repository among its files. Git would take that one's config for the user's own. */
const OWN_REPOSITORIES_ONLY = ['-c', 'safe.bareRepository=explicit'];

/** Runs git, which may not prompt. Gives nothing if git is not installed. */
export function tryGit(args: readonly string[], input = ''): GitResult | undefined {
  const { error, status, stdout, stderr } = spawnSync(
    programPath('git'),
    [...OWN_REPOSITORIES_ONLY, ...args],
    {
      input: toBytes(input),
      maxBuffer: MAX_FILE_BYTES,
    },
  );
  if (errnoOf(error) === 'ENOENT') return undefined;
  if (error && errnoOf(error) !== 'EPIPE') throw new Error(`cannot run git: ${error.message}`);
  return { ok: status === 0, stdout: fromBytes(stdout), stderr: fromBytes(stderr) };
}

export function runGit(args: readonly string[], input?: string): GitResult {
  const result = tryGit(args, input);
  if (!result) throw new Error('git is not on PATH; install it');
  return result;
}

/** The stdout of a git command that had to succeed. `action` reads like `change git's config`. */
export function outputOf({ ok, stdout, stderr }: GitResult, action: string): string {
  if (ok) return stdout;
  const reason = stderr
    .trim()
    .split('\n')[0]
    ?.replace(/^(fatal|error): /, '');
  throw new Error(`cannot ${action}: ${reason || 'git failed'}`);
}

/** Such as `2.46.1`, or nothing if git is not installed. */
export function gitVersion(): string | undefined {
  return /\d+\.\d+(\.\d+)?/.exec(tryGit(['version'])?.stdout ?? '')?.[0];
}

/** Git 2.46 brought `authtype` and `state[]`, which bearer tokens and --fallback need. */
export function knowsTokens(version = gitVersion()): boolean {
  return (version ?? '0').localeCompare('2.46', 'en', { numeric: true }) >= 0;
}
