import type { Backend, OptionValues } from '@git-credential-multi/core';
import { expandPath, InputError } from '@git-credential-multi/core/internal';
import { parseArgs, type ParseArgsConfig } from 'node:util';
import { loadBackend } from './plugins';

export const DEFAULT_BACKEND = 'ejson';

/** The words that name a store: a backend and its options, with paths made absolute. */
export interface StoreSpec {
  readonly backend: string;
  readonly options: OptionValues;
}

type FlagTypes = NonNullable<ParseArgsConfig['options']>;

export interface ParsedWords {
  readonly spec: StoreSpec;
  /** The flags that are not the backend's. One that takes no value is `true`. */
  readonly flags: Readonly<Record<string, string | true>>;
  readonly positionals: readonly string[];
}

/** The value of the last `--backend`. It decides which other options exist, so it is read first. */
export function backendIn(words: readonly string[]): string | undefined {
  const names = words.map((word, i) =>
    word === '--backend' ? words[i + 1] : /^--backend=(.*)$/s.exec(word)?.[1],
  );
  return names.findLast((name) => name !== undefined);
}

/** Reads `--backend NAME`, that backend's options and the caller's own `flagTypes` from a command line. */
export function parseWords(words: readonly string[], flagTypes: FlagTypes = {}): ParsedWords {
  const name = backendIn(words) ?? DEFAULT_BACKEND;
  const backend = loadBackend(name);
  const own: FlagTypes = { ...flagTypes, backend: { type: 'string' } };
  const types: FlagTypes = {};
  for (const [option, { short }] of Object.entries(backend.options)) {
    types[option] = short ? { type: 'string', short } : { type: 'string' };
  }
  Object.assign(types, own);

  const given: Record<string, string[]> = {};
  const flags: Record<string, string | true> = {};
  const { tokens, positionals } = parseArgs({
    args: [...words],
    options: types,
    strict: false,
    tokens: true,
  });
  for (const token of tokens) {
    if (token.kind !== 'option') continue;
    const type = Object.hasOwn(types, token.name) ? types[token.name]?.type : undefined;
    if (!type) {
      const known = Object.keys(types).map((option) => `--${option}`);
      throw new InputError(
        `there is no option ${token.rawName} for the ${name} backend; use ${known.join(', ')}`,
      );
    }
    // The original tool also takes `-f=FILE`.
    const value =
      token.inlineValue && token.rawName.length === 2 ? token.value.replace(/^=/, '') : token.value;
    if (type === 'string' && (!value || (!token.inlineValue && value.startsWith('--')))) {
      throw new InputError(`${token.rawName} needs a value`);
    }
    if (type === 'boolean' && value !== undefined) throw new InputError(`${token.rawName} takes no value`);
    if (Object.hasOwn(own, token.name)) flags[token.name] = value ?? true;
    else (given[token.name] ??= []).push(value ?? '');
  }
  return { spec: { backend: name, options: optionValues(backend, given) }, flags, positionals };
}

/** Shapes what was typed as the backend declared it. Of a single option that repeats, the last counts. */
export function optionValues(backend: Backend, given: OptionValues): OptionValues {
  const values: Record<string, string | string[] | undefined> = {};
  for (const [name, { path, multiple }] of Object.entries(backend.options)) {
    const all = [given[name] ?? []].flat().map((value) => (path ? expandPath(value) : value));
    if (all.length) values[name] = multiple ? all : all.at(-1);
  }
  return values;
}
