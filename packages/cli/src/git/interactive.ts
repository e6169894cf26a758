import { isTrue } from '@git-credential-multi/core/internal/kit';
import { tryGit } from './run-git';

/**
 * Whether `credential.interactive` forbids prompts. Git's scheduled maintenance sets it, and git itself heeds it only
 * at its own prompt. Git Credential Manager also takes it for one `url`.
 */
export function isUnattended(url?: string): boolean {
  const key = 'credential.interactive';
  const { ok, stdout = '' } =
    tryGit(['config', ...(url ? ['--get-urlmatch', key, url] : ['--get', key])]) ?? {};
  // A key without a value means true, and prints as an empty one.
  const value = ok ? stdout.trim() : '';
  return value !== '' && (!isTrue(value) || value.toLowerCase() === 'never');
}
