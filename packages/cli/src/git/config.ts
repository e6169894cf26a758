import { gitFailure, tryGit } from './run-git';

/** One line of git's config, such as `credential.https://h.test.helper`. */
export interface Setting {
  /** `system`, `global`, `local`, `worktree` or `command`. */
  readonly scope: string;
  /** The file that holds it, as git names it, or `command line`. */
  readonly file: string;
  readonly section: string;
  /** What stands between the section and the name. */
  readonly url?: string;
  /** In lower case. */
  readonly name: string;
  readonly value: string;
}

/** Everything that git would read here, in its order. Without git there is nothing. */
export function readConfig(): Setting[] {
  const result = tryGit(['config', '--list', '--null', '--show-scope', '--show-origin']);
  if (result && !result.ok) throw new Error(gitFailure(result, "read git's config"));
  const text = result?.stdout ?? '';
  return [...text.matchAll(/([^\0]*)\0([^\0]*)\0([^\0\n]*)(?:\n([^\0]*))?\0/g)].map(
    ([, scope = '', origin = '', key = '', value = 'true']) => {
      const [, section = '', url, name = ''] = /^([^.]*)\.(?:(.*)\.)?([^.]*)$/s.exec(key) ?? [];
      return { scope, file: origin.replace(/^file:|:$/g, ''), section, url, name, value };
    },
  );
}

/** The name of a credential setting, for every URL or for one. */
export function credentialKey(name: string, url?: string): string {
  return url === undefined ? `credential.${name}` : `credential.${url}.${name}`;
}

/** The URL that git connects to for a remote's URL: the longest `url.BASE.insteadOf` that starts it wins. */
export function rewrittenUrl(url: string): string {
  const [best] = readConfig()
    .filter(({ section, name, value }) => section === 'url' && name === 'insteadof' && url.startsWith(value))
    .sort((a, b) => b.value.length - a.value.length);
  return best?.url === undefined ? url : best.url + url.slice(best.value.length);
}
