import { isTrue } from '@git-credential-multi/core/internal';

/** A variable that pass lets the shell split into words. */
export function wordsOf(variable: string): string[] {
  return process.env[variable]?.match(/\S+/g) ?? [];
}

export function mayPrompt(): boolean {
  return isTrue(process.env.GIT_TERMINAL_PROMPT ?? '1');
}

/** The permissions that new files and folders do not get. A team that shares a folder loosens them. */
export function umask(): number {
  const value = process.env.PASSWORD_STORE_UMASK ?? '';
  return /^[0-7]{1,4}$/.test(value) ? parseInt(value, 8) : 0o077;
}
