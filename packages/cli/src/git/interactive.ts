import { isTrue } from '@git-credential-multi/core/internal/kit';
import { tryGit } from './run-git';

/**
 * The value of `credential.interactive`, if it is set. Git's scheduled maintenance sets it to false, but git applies
 * that only to its own prompt, so helpers must check it. Like Git Credential Manager, we also read it for one `url`,
 * and accept `always`, `auto` and `never`.
 */
export function interactivity(url?: string): boolean | undefined {
  const key = 'credential.interactive';
  const { ok, stdout = '' } =
    tryGit(['config', ...(url ? ['--get-urlmatch', key, url] : ['--get', key])]) ?? {};
  const value = stdout.trim().toLowerCase();
  if (!ok || value === 'auto') return undefined;
  // A key without a value means true, and git prints it as an empty string.
  return value === '' || (isTrue(value) && value !== 'never');
}

export function isUnattended(): boolean {
  return interactivity() === false;
}
