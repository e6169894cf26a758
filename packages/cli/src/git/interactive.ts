import { isTrue } from '@git-credential-multi/core/internal/kit';
import { tryGit } from './run-git';

/**
 * What `credential.interactive` says, if it is set. Git's scheduled maintenance turns it off, and git itself heeds it
 * only at its own prompt. Git Credential Manager also takes it for one `url`, and knows `always`, `auto` and `never`.
 */
export function interactivity(url?: string): boolean | undefined {
  const key = 'credential.interactive';
  const { ok, stdout = '' } =
    tryGit(['config', ...(url ? ['--get-urlmatch', key, url] : ['--get', key])]) ?? {};
  const value = stdout.trim().toLowerCase();
  if (!ok || value === 'auto') return undefined;
  // A key without a value means true, and prints as an empty one.
  return value === '' || (isTrue(value) && value !== 'never');
}

export function isUnattended(): boolean {
  return interactivity() === false;
}
