import type { Backend, OptionValues } from '@git-credential-multi/core';
import {
  errorOf,
  expandPath,
  explaining,
  InputError,
  isInputError,
  problemOf,
  quoteWord,
} from '@git-credential-multi/core/internal/kit';
import { splitWindowsWords, splitWords } from '../git/shell-words';
import { screenWords, takeVariable } from '../system/secrets';
import { loadBackend } from './plugins';

export const DEFAULT_BACKEND = 'ejson';

/** The words that name a store: a backend and its options, with paths made absolute. */
export interface StoreSpec {
  readonly backend: string;
  readonly options: OptionValues;
}

export const DEFAULT_STORE: StoreSpec = { backend: DEFAULT_BACKEND, options: {} };

/** The flags of a command line that a parser knows. */
type FlagTypes = Readonly<Record<string, { readonly type?: 'string' | 'boolean'; readonly short?: string }>>;

/** The helper's own flags. One that takes no value is `true`, and one that may repeat is a list. */
export type HelperFlags = Readonly<Record<string, string | true | readonly string[]>>;

/** The value of the last `--backend`. It decides which other options exist, so it is read first. */
export function backendIn(words: readonly string[]): string | undefined {
  const names = words.map((word, i) =>
    word === '--backend' ? words[i + 1] : /^--backend=(.*)$/s.exec(word)?.[1],
  );
  return names.findLast((name) => name !== undefined);
}

/**
 * Takes the `known` flags out of a command line, each with all its values. Not util.parseArgs, which takes two
 * milliseconds to load while git waits.
 */
export function takeFlags(
  words: readonly string[],
  known: FlagTypes,
): { values: Record<string, string[]>; rest: string[] } {
  const values: Record<string, string[]> = {};
  const [queue, rest] = [[...words], [] as string[]];
  for (let word; (word = queue.shift()) !== undefined;) {
    // `--file=X` and `-fX`. The original tool also takes `-f=X`.
    const [, flag, inline] = /^(--[^=]+|-[^-])(?:=?(.+|(?<==)))?$/s.exec(word) ?? [];
    const [name, { type } = {}] =
      Object.entries(known).find(([long, { short }]) => flag === `--${long}` || flag === `-${short}`) ?? [];
    if (name === undefined) {
      rest.push(word);
    } else if (type === 'boolean') {
      if (inline !== undefined) throw new InputError(`${flag} takes no value`);
      values[name] = [];
    } else {
      const value = inline ?? (queue[0]?.startsWith('--') ? undefined : queue.shift());
      if (!value) throw new InputError(`${flag} needs a value`);
      (values[name] ??= []).push(value);
    }
  }
  return { values, rest };
}

/** Reads `--backend NAME` and that backend's options. `others` are the caller's own flags, for an error to list. */
export function parseStoreWords(
  words: readonly string[],
  others: readonly string[] = [],
): { spec: StoreSpec; positionals: string[] } {
  const name = backendIn(words) ?? DEFAULT_BACKEND;
  const backend = loadBackend(name);
  const { values, rest } = takeFlags(words, { backend: {}, ...backend.options });
  const [unknown] = rest.flatMap((word) => /^(--[^=]+|-[^-])/s.exec(word)?.[0] ?? []);
  if (unknown !== undefined) {
    const known = [...Object.keys(backend.options), ...others, 'backend'].map((long) => `--${long}`);
    throw new InputError(`there is no option ${unknown} for the ${name} backend`, {
      fixes: [`use ${known.join(', ')}`],
    });
  }
  return { spec: { backend: name, options: optionValues(backend, values) }, positionals: rest };
}

/**
 * Converts the typed options to the types that the backend declared. If a single-valued option repeats, the last value
 * counts.
 */
export function optionValues(backend: Backend, given: OptionValues): OptionValues {
  const values: Record<string, string | string[] | undefined> = {};
  for (const [name, { path, multiple, variable }] of Object.entries(backend.options)) {
    const all = [given[name] ?? []].flat().map((value) => (path ? expandPath(value) : value));
    for (const value of variable ? all : []) {
      if (!/^[a-z_]\w*$/i.test(value))
        throw new InputError(
          `--${name} takes the name of a variable and not its value, as in --${name} CI_KEY`,
        );
      takeVariable(value);
    }
    if (all.length) values[name] = multiple ? all : all.at(-1);
  }
  return values;
}

export function splitStoreWords(text: string): string[] | undefined {
  return (process.platform === 'win32' ? splitWindowsWords : splitWords)(text);
}

/** Reads a store from one flag's value, such as `aws --region eu-west-1`. */
export function specFromWords(flag: string, text: string): StoreSpec {
  try {
    const words = splitStoreWords(text);
    if (!words)
      throw new InputError('it has an unclosed quote, or a character such as $ or ( outside quotes');
    if (!words[0]) throw new InputError('name a backend, such as ejson');
    if (/^[^-].*[/\\.]/.test(words[0])) throw new InputError("start with a backend, as in 'ejson -f FILE'");
    screenWords(words);
    const { spec, positionals } = parseStoreWords(words[0].startsWith('-') ? words : ['--backend', ...words]);
    if (positionals.length)
      throw new InputError('a word is not an option', { fixes: ['quote a path that has spaces'] });
    return spec;
  } catch (error) {
    throw isInputError(error) ? errorOf(explaining(flag, problemOf(error))) : error;
  }
}

/** The reverse of `specFromWords`. */
export function wordsFromSpec(spec: StoreSpec): string {
  const forWindows = (word: string): string => (/^[\w@%+=:,./\\-]+$/.test(word) ? word : `"${word}"`);
  const quote = process.platform === 'win32' ? forWindows : quoteWord;
  return storeWords(spec)
    .slice(1)
    .map((word) => (/^~\/[\w./-]+$/.test(word) ? word : quote(word)))
    .join(' ');
}

/** The variables that a store takes a secret from. No other process may get them, the agent included. */
export function secretVariables({ backend, options }: StoreSpec): string[] {
  return Object.entries(loadBackend(backend).options).flatMap(
    ([name, { variable }]) => (variable && options[name]) || [],
  );
}

/** The values of a flag that may repeat. */
export function listOf(values: unknown): readonly string[] {
  return Array.isArray(values) ? (values as string[]) : [];
}

/** The words that name a store, and the helper's flags. */
export function storeWords({ backend, options }: StoreSpec, flags: HelperFlags = {}): string[] {
  return Object.entries({ backend, ...options, ...flags }).flatMap(([name, values]) =>
    [values ?? []].flat().flatMap((value: string | true) => {
      if (value === true) return [`--${name}`];
      return value.startsWith('-') ? [`--${name}=${value}`] : [`--${name}`, value];
    }),
  );
}

/** The flags that make `multi setup` choose a store where git has no line yet. */
export function setupFlags(spec: StoreSpec): string[] {
  return spec.backend === DEFAULT_BACKEND && !Object.keys(spec.options).length ? [] : storeWords(spec);
}
