// Lists git's config, with the files of each `includeIf` that does not apply here. Those decide what git gets in
// other repositories.
import { dirname, isAbsolute, join, resolve } from 'node:path';
import { gitHome } from '../system/folders';
import { gitFailure, tryGit } from './run-git';

/** Git's own limit. */
const MAX_INCLUDE_DEPTH = 10;

/** One line of git's config, such as `credential.https://h.test.helper`. */
export interface Setting {
  /** `system`, `global`, `local`, `worktree` or `command`. */
  readonly scope: string;
  /** The file that holds it, as git names it, or `command line`. */
  readonly file: string;
  readonly section: string;
  /** The part of the key between the section and the name, such as `https://h.test`. */
  readonly url?: string;
  /** The last part of the key, in lower case. */
  readonly name: string;
  readonly value: string;
  /** For a new setting: a comment to write at the end of its line. Git does not list comments. */
  readonly comment?: string;
  /** The `include` and `includeIf` settings that lead to its file, the outermost first. */
  readonly via: readonly Setting[];
}

/** Reads one `KEY\nVALUE` of `git config --list --null`. */
export function parseSetting(text: string): Pick<Setting, 'section' | 'url' | 'name' | 'value'> {
  const [, key = '', value = 'true'] = /^([^\n]*)(?:\n(.*))?$/s.exec(text) ?? [];
  const [, section = '', url, name = ''] = /^([^.]*)\.(?:(.*)\.)?([^.]*)$/s.exec(key) ?? [];
  return { section, url, name, value };
}

/** The conditions of the `includeIf` settings that lead to a setting, such as `gitdir:~/job/`. */
export function conditionsOf({ via }: Setting): string[] {
  return via.flatMap(({ section, url }) => (section === 'includeif' ? (url ?? '') : []));
}

function includedFile({ section, name, value, file }: Setting): string | undefined {
  if (name !== 'path' || (section !== 'include' && section !== 'includeif')) return undefined;
  if (value.startsWith('~/')) return join(gitHome(), value.slice(2));
  // The path is not normalised, because git leaves `..` to the file system, where it may follow a symbolic link.
  return isAbsolute(value) ? value : `${dirname(file)}/${value}`;
}

function isIncludedBy(include: Setting, file: string): boolean {
  const included = includedFile(include);
  return included !== undefined && resolve(included) === resolve(file);
}

/** Parses a listing, and sets each `via`. Git lists an included file's settings right after the include. */
function withIncludes(listing: string, outer: readonly Setting[] = []): Setting[] {
  const settings: Setting[] = [];
  for (const [, scope = '', origin = '', text = ''] of listing.matchAll(/([^\0]*)\0([^\0]*)\0([^\0]*)\0/g)) {
    const file = origin.replace(/^file:|:$/g, '');
    const previous = settings.at(-1);
    const open = previous ? [...previous.via, previous].slice(outer.length) : [];
    const via = [...outer, ...open.slice(0, open.findLastIndex((one) => isIncludedBy(one, file)) + 1)];
    settings.push({ ...parseSetting(text), scope: outer[0]?.scope ?? scope, file, via });
  }
  return settings;
}

const LIST = ['--list', '--null', '--show-scope', '--show-origin'];

/** Adds the settings of each `includeIf` file that git skipped here. A file that cannot be read adds nothing. */
function withSkipped(settings: readonly Setting[]): Setting[] {
  return settings.flatMap((setting, at) => {
    const file = includedFile(setting);
    const isSkipped = setting.section === 'includeif' && !settings[at + 1]?.via.includes(setting);
    if (!isSkipped || !file || !isAbsolute(file) || setting.via.length >= MAX_INCLUDE_DEPTH) return setting;
    const listing = tryGit(['config', '--file', file, '--includes', ...LIST])?.stdout ?? '';
    return [setting, ...withSkipped(withIncludes(listing, [...setting.via, setting]))];
  });
}

/** Every setting in git's order, and the `includeIf` conditions that hold here. Both are empty if git is missing. */
export function listConfig(): { settings: Setting[]; conditions: string[] } {
  const result = tryGit(['config', ...LIST]);
  if (result && !result.ok) throw gitFailure(result, "read git's config");
  const here = withIncludes(result?.stdout ?? '');
  return { settings: withSkipped(here), conditions: here.flatMap(conditionsOf) };
}
