/** These choose the default files and the plugins of every backend. */
export const FOLDER_VARIABLES = [
  'HOME',
  'USERPROFILE',
  'XDG_CONFIG_HOME',
  'XDG_DATA_HOME',
  'MULTI_CONFIG_DIR',
  'MULTI_DATA_DIR',
];

/** Set for each program that a backend runs inside the agent, such as a pass store's git hook. */
export const UNDER_AGENT = 'MULTI_UNDER_AGENT';

/** The variables that choose a store, in a fixed order. A name that ends with `*` is a prefix. */
export function choosing(env: NodeJS.ProcessEnv, patterns: readonly string[]): [string, string][] {
  const chooses = (name: string): boolean =>
    patterns.some((pattern) =>
      pattern.endsWith('*') ? name.startsWith(pattern.slice(0, -1)) : name === pattern,
    );
  return Object.keys(env)
    .filter(chooses)
    .sort()
    .map((name) => [name, env[name] ?? '']);
}

const EXPORTED =
  /^(?:export|declare -\w+) ([^\s=]+)=((?:\$'(?:[^'\\]|\\.)*'|'[^']*'|"(?:[^"\\]|\\.)*"|\\.|[^\s'"\\])*)$/gms;
const QUOTED = /(\$'(?:[^'\\]|\\.)*')|'([^']*)'|"((?:[^"\\]|\\.)*)"|\\(.)/gs;

/**
 * Reads what `export -p` prints in dash, bash, ksh or zsh. A value in `$'…'` stays as it is written: it then equals
 * none that Node sent, and the request goes the slower way.
 */
export function parseExports(text: string): NodeJS.ProcessEnv {
  const env: NodeJS.ProcessEnv = {};
  for (const [, name = '', value = ''] of text.matchAll(EXPORTED)) {
    env[name] = value.replace(
      QUOTED,
      (_, raw?: string, single?: string, double?: string, escaped?: string) =>
        raw ?? single ?? escaped ?? (double ?? '').replace(/\\([$`"\\])/g, '$1'),
    );
  }
  return env;
}
