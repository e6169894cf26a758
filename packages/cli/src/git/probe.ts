import { InputError } from '@git-credential-multi/core/internal';
import { credentialKey } from './config';
import { runGit } from './run-git';

const GIVE_UP = '!echo quit=1; :';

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
    ...safe.map((pattern, i) => `${credentialKey('helper', pattern)}=!echo applies=${i} >&2; :`),
    `credential.helper=!while IFS= read -r line; do printf '%s\\n' "$line"; done >&2; ${GIVE_UP.slice(1)}`,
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

/** Git's options for running one helper line and no other. The last helper stops git from prompting. */
export function onlyHelper(line: string): string[] {
  return ['', line, GIVE_UP].flatMap((value) => ['-c', `credential.helper=${value}`]);
}

/** What the line of `onlyHelper` said, or its shell. */
export function helperMessages(stderr: string): string[] {
  const lines = stderr.split(/\r?\n/).filter((text) => text && !text.includes(GIVE_UP));
  return lines.map((text) => text.replace(/^git-credential-(multi|ejson): /, ''));
}
