import { InputError } from '@git-credential-multi/core/internal';
import { credentialKey } from './config';
import { runGit } from './run-git';

/** What git makes of a URL, with the user's config. */
export interface Probe {
  /** The request that git sends to a helper. */
  readonly request: { protocol?: string; host?: string; path?: string; username?: string };
  /** Those of the `credential.PATTERN.*` patterns asked about that apply. */
  readonly patterns: readonly string[];
}

/**
 * Asks git itself, since its rules for patterns, useHttpPath and credential.username are subtle. The user's
 * helpers are swapped for ones that only report, and the last one tells git to give up.
 */
export function probeGit(url: string, patterns: readonly string[] = []): Probe {
  if (/[\r\n\0]/.test(url)) throw new InputError('the URL holds a line break');
  // `-c` splits at the first `=`, so such a pattern could set a helper of its own.
  const safe = [...new Set(patterns)].filter((pattern) => !pattern.includes('='));
  const settings = [
    'credential.helper=',
    ...safe.map(
      (pattern, i) => `${credentialKey('helper', pattern)}=!cat >/dev/null; echo applies=${i} >&2; :`,
    ),
    'credential.helper=!cat >&2; echo quit=1; :',
  ];
  const { stderr } = runGit(
    [...settings.flatMap((one) => ['-c', one]), 'credential', 'fill'],
    `url=${url}\n`,
  );
  const lines = stderr.split('\n');
  const valueOf = (name: string): string | undefined =>
    lines.find((line) => line.startsWith(`${name}=`))?.slice(name.length + 1);
  if (valueOf('protocol') === undefined)
    throw new InputError('git does not take this URL; check its spelling');
  return {
    request: {
      protocol: valueOf('protocol'),
      host: valueOf('host'),
      path: valueOf('path'),
      username: valueOf('username'),
    },
    patterns: safe.filter((_, i) => lines.includes(`applies=${i}`)),
  };
}
