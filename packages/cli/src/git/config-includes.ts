// Where the helper lines stand in the user's own config, with those of an includeIf that does not apply here.
import { realPath } from '@git-credential-multi/core/internal';
import { dirname, join, resolve } from 'node:path';
import type { Helper } from './helper-lines';
import { runGit } from './run-git';
import { gitHome } from '../system/folders';

/** Git's own limit. */
const MAX_INCLUDE_DEPTH = 10;

/** A setting, by its number among its file's own. */
export interface Spot {
  readonly file: string;
  readonly index: number;
}

export interface Outlined extends Helper {
  /** The includes that lead to it, and then its own spot. */
  readonly spots: readonly Spot[];
  readonly conditional: boolean;
}

/** The settings of a file, or of `text` for `-`, each as `KEY\nVALUE`. Nothing if git cannot read them. */
export function settingsIn(file: string, text?: string): string[] | undefined {
  const { ok, stdout } = runGit(['config', '--file', file, '--no-includes', '--list', '--null'], text);
  return ok ? stdout.split('\0').slice(0, -1) : undefined;
}

function helpersIn(file: string, via: readonly Spot[], conditional: boolean): Outlined[] {
  const settings = via.length > MAX_INCLUDE_DEPTH ? [] : (settingsIn(file) ?? []);
  return settings.flatMap((setting, index): Outlined[] => {
    const spots = [...via, { file, index }];
    const [, condition, path] = /^include(if\.[^\n]*)?\.path\n(.+)$/s.exec(setting) ?? [];
    if (path !== undefined) {
      const included = path.startsWith('~/') ? join(gitHome(), path.slice(2)) : resolve(dirname(file), path);
      return helpersIn(included, spots, conditional || condition !== undefined);
    }
    const [, url, value] = /^credential\.(?:([^\n]*)\.)?helper\n(.*)$/s.exec(setting) ?? [];
    if (value === undefined) return [];
    return [{ scope: 'global', file, section: 'credential', url, name: 'helper', value, spots, conditional }];
  });
}

/** In git's order. */
export function outline(): Outlined[] {
  const { stdout } = runGit(['config', '--no-includes', '--list', '--null', '--show-scope', '--show-origin']);
  const files = [...stdout.matchAll(/([^\0]*)\0([^\0]*)\0[^\0]*\0/g)].flatMap(([, scope, origin = '']) =>
    scope === 'global' ? origin.replace(/^file:/, '') : [],
  );
  return [...new Set(files)].flatMap((file) => helpersIn(file, [], false));
}

export function isSameLine(a: Helper, b: Helper): boolean {
  return a.value === b.value && a.url === b.url && realPath(resolve(a.file)) === realPath(resolve(b.file));
}
