import { displayKey } from '@git-credential-multi/core/internal';
import { credentialKey, readConfig, type Setting } from './config';
import { probeGit } from './probe';
import { splitWords } from './shell-words';

/** A `credential.helper` line. An empty value drops the helpers before it. */
export type Helper = Setting;

/** Where "multi setup" keeps the launcher, under any home folder. A GUI client lacks the XDG variables. */
export const LAUNCHER = '.local/share/git-credential-multi/launcher';
/**
 * What the line of "multi setup" starts with. Git's own shell reads the launcher in, since a second one would add a
 * fifth to a request that the agent answers. On a machine that has no launcher yet, PATH still serves.
 */
export const LAUNCHER_FIRST = `!f() { l=$HOME/${LAUNCHER}; [ ! -r "$l" ] || . "$l"; git-credential-multi "$@"; }; f`;

const OUR_PROGRAM = /(^|[/\\])git-credential-(multi|ejson)(\.js|\.cmd|\.exe)?$/;

/** Every helper line of git's config, in git's order. */
export function allHelpers(): Helper[] {
  return readConfig().filter(({ section, name }) => section === 'credential' && name === 'helper');
}

/** The helpers that git asks about `url`, in order. Without one: those that it asks about any other URL. */
export function helpersFor(url?: string, all = allHelpers()): Helper[] {
  const scoped = all.flatMap((helper) => helper.url ?? []);
  const patterns = url !== undefined && scoped.length ? probeGit(url, scoped).patterns : [];
  const applying = all.filter((helper) => helper.url === undefined || patterns.includes(helper.url));
  return applying.slice(applying.findLastIndex(({ value }) => !value) + 1);
}

/** The words of the command that git runs for a helper, if they can be told without a shell. */
export function commandOf(helper: Helper): string[] | undefined {
  const value = helper.value.startsWith(LAUNCHER_FIRST)
    ? `multi${helper.value.slice(LAUNCHER_FIRST.length)}`
    : helper.value;
  const named = /^(!|\/|[a-z]:[/\\])/i.test(value) ? value.replace(/^!/, '') : `git-credential-${value}`;
  return splitWords(named.replace(/^git credential-/, 'git-credential-'));
}

/** What follows the program's name, if the helper is this product. */
export function ourWords(helper: Helper): string[] | undefined {
  const words = commandOf(helper) ?? [];
  const at = /(^|[/\\])node(\.exe)?$/.test(words[0] ?? '') ? 1 : 0;
  return OUR_PROGRAM.test(words[at] ?? '') ? words.slice(at + 1) : undefined;
}

/** Whether the helper is this product, even on a line that `ourWords` cannot read. */
export function isOurs(helper: Helper): boolean {
  return (
    /^(multi|ejson)(\s|$)/.test(helper.value) ||
    helper.value.startsWith(LAUNCHER_FIRST) ||
    ourWords(helper) !== undefined
  );
}

/** Our lines that git runs for some URL. An empty value drops those before it. */
export function liveLines(all: readonly Helper[]): Helper[] {
  const drops = (reset: Helper, line: Helper): boolean =>
    !reset.value && [undefined, line.url].includes(reset.url);
  return all.filter((line, at) => isOurs(line) && !all.slice(at).some((later) => drops(later, line)));
}

export function isFromRepository({ scope }: Setting): boolean {
  return scope === 'local' || scope === 'worktree';
}

/** Where a line stands, for people. Its URL can hold a token. */
export function settingOf({ url, file }: Helper): string {
  return `${credentialKey('helper', url && displayKey(url))} in ${file}`;
}

/** A helper's name, for people. The rest of another helper's line can hold a secret. */
export function helperName(helper: Helper): string {
  const name = /(?:^|[/\\])git-credential-([\w.-]+?)(?:\.js|\.exe)?$/.exec(commandOf(helper)?.[0] ?? '')?.[1];
  return name ?? /^!(?:\S*[/\\])?([\w.-]+) /.exec(helper.value)?.[1] ?? 'a shell command';
}
