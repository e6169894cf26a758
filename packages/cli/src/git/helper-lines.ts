import { displayKey } from '@git-credential-multi/core/internal/entries';
import { credentialKey, type Helper } from './config';
import { splitWords } from './shell-words';

/** Where "multi setup" keeps the launcher, relative to HOME. It ignores the XDG variables, which GUI clients lack. */
export const LAUNCHER = '.local/share/git-credential-multi/launcher';
const READ_LAUNCHER = `l=$HOME/${LAUNCHER}; [ ! -r "$l" ] || . "$l"`;
/**
 * The start of the line that "multi setup" writes. Git's own shell sources the launcher, since starting a second shell
 * would add a fifth to the time of a request that the agent answers. If a machine has no launcher yet, the program is
 * found on PATH. If the product is not installed, the line prints a short message, because the shell's own error would
 * repeat this whole text at each request.
 */
export const LAUNCHER_FIRST = `!f() { ${READ_LAUNCHER}; p=git-credential-multi; command -v $p >/dev/null && exec $p "$@"; case $* in *get) echo "$p is not installed" >&2;; esac; false; }; f`;
/** What the line of an earlier release starts with. */
const EARLIER_LAUNCHER_FIRST = `!f() { ${READ_LAUNCHER}; git-credential-multi "$@"; }; f`;

/** What follows the shell text of a line that "multi setup" wrote. */
export function afterLauncher({ value }: Pick<Helper, 'value'>): string | undefined {
  const start = [LAUNCHER_FIRST, EARLIER_LAUNCHER_FIRST].find((text) => value.startsWith(text));
  return start && value.slice(start.length);
}

const OUR_PROGRAM = /(^|[/\\])git-credential-(multi|ejson)(\.js|\.cmd|\.exe)?$/;

/** The shell command that git makes of a value of `credential.helper`. */
export function shellCommand(value: string): string {
  if (value.startsWith('!')) return value.slice(1);
  return /^(\/|[a-z]:[/\\])/i.test(value) ? value : `git credential-${value}`;
}

/** The words of the command that git runs for a helper, or undefined if only a shell could work them out. */
export function commandOf(helper: Pick<Helper, 'value'>): string[] | undefined {
  const rest = afterLauncher(helper);
  const value = rest === undefined ? helper.value : `multi${rest}`;
  return splitWords(shellCommand(value).replace(/^git credential-/, 'git-credential-'));
}

/** What follows the program's name, if the helper is this product. */
export function ourWords(helper: Pick<Helper, 'value'>): string[] | undefined {
  const words = commandOf(helper) ?? [];
  const at = /(^|[/\\])node(\.exe)?$/.test(words[0] ?? '') ? 1 : 0;
  return OUR_PROGRAM.test(words[at] ?? '') ? words.slice(at + 1) : undefined;
}

/** Whether the helper is the line of ours that has these words. */
export function hasWords(helper: Helper, words: readonly string[]): boolean {
  return ourWords(helper)?.join('\0') === words.join('\0');
}

/** Whether the helper is this product, even on a line that `ourWords` cannot read. */
export function isOurs(helper: Pick<Helper, 'value'>): boolean {
  return (
    /^(multi|ejson)(\s|$)/.test(helper.value) ||
    afterLauncher(helper) !== undefined ||
    ourWords(helper) !== undefined
  );
}

/** Names a line's setting and file for a message. The URL is masked, since it can hold a token. */
export function settingOf({ url, file }: Helper): string {
  return `${credentialKey('helper', url && displayKey(url))} in ${file}`;
}

export const UNNAMED = 'a shell command';

/** A helper's name for a message, without its arguments, which can hold a secret. */
export function helperName(helper: Pick<Helper, 'value'>): string {
  const name = /(?:^|[/\\])git-credential-([\w.-]+?)(?:\.js|\.exe)?$/.exec(commandOf(helper)?.[0] ?? '')?.[1];
  return name ?? /^(?:!(?:\S*[/\\])?)?([\w.-]+) /.exec(helper.value)?.[1] ?? UNNAMED;
}

const GIVE_UP = '!echo quit=1; :';

/** Git's options for running one helper line and no other. The last helper stops git from prompting. */
export function onlyHelper(line: string): string[] {
  return ['', line, GIVE_UP].flatMap((value) => ['-c', `credential.helper=${value}`]);
}

/** The messages that a helper run by `onlyHelper`, or its shell, printed, without our program's name in front. */
export function helperMessages(stderr: string): string[] {
  const lines = stderr.split(/\r?\n/).filter((text) => text && !text.includes(GIVE_UP));
  return lines.map((text) => text.replace(/^git-credential-(multi|ejson): /, ''));
}
