import { tryGit } from './run-git';

/** Such as `2.46.1`, or nothing if git is not installed. */
export function gitVersion(): string | undefined {
  return /\d+\.\d+(\.\d+)?/.exec(tryGit(['version'])?.stdout ?? '')?.[0];
}

/** Git 2.46 brought `authtype` and `state[]`, which bearer tokens and --fallback need. */
export function knowsTokens(version = gitVersion()): boolean {
  return (version ?? '0').localeCompare('2.46', 'en', { numeric: true }) >= 0;
}
