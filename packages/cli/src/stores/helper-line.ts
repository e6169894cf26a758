import { DEFAULT_KEEP_DAYS } from '@git-credential-multi/core/internal/entries';
import { errorOf, explaining, InputError, problemOf } from '@git-credential-multi/core/internal/kit';
import type { Policy } from '@git-credential-multi/core/internal/request';
import type { Helper } from '../git/config';
import { ourWords, settingOf } from '../git/helper-lines';
import { isCliName } from '../git/known-helpers';
import { screenWords } from '../system/secrets';
import type { AgentUse } from './agent/remote-store';
import { backendNames, loadBackend } from './plugins';
import {
  backendIn,
  DEFAULT_BACKEND,
  type HelperFlags,
  listOf,
  parseStoreWords,
  specFromWords,
  type StoreSpec,
  takeFlags,
} from './spec';

/** The flags of the helper itself, beside `--backend` and the backend's options. */
export const HELPER_FLAGS = {
  also: {
    type: 'string',
    value: 'STORE',
    multiple: true,
    description: "a store to read after this one, such as 'ejson -f ~/team.enc'; may repeat",
  },
  source: {
    type: 'string',
    value: 'NAME',
    multiple: true,
    description:
      'a program to ask after the stores: gh, glab, az, or a helper such as helper:osxkeychain; may repeat',
  },
  'sign-in': {
    type: 'boolean',
    description: 'if git finds no login, start "multi login" in the terminal',
  },
  'no-sign-in': {
    type: 'boolean',
    description: 'if git finds no login, let git ask for a username and password',
  },
  fallback: {
    type: 'boolean',
    description: 'after a 401, try the next entry in the same command (git 2.46+)',
  },
  'no-erase': { type: 'boolean', description: "ignore git's erase" },
  'read-only': { type: 'boolean', description: 'never let git save or erase a login in this store' },
  'keep-erased': {
    type: 'string',
    value: 'DAYS',
    description: `how many days "multi restore" can bring back a login that git erased (default ${DEFAULT_KEEP_DAYS}; 0 turns that off)`,
  },
  agent: { type: 'boolean', description: 'start the agent if it is not running' },
  'agent-timeout': {
    type: 'string',
    value: 'TIME',
    description: 'how long the agent keeps this store open without a request (default 15m)',
  },
  'no-agent': { type: 'boolean', description: 'never use or start the agent' },
} as const;

export interface HelperLine {
  readonly spec: StoreSpec;
  /** An `--also` value that cannot be parsed is kept as its error, so that the other stores still answer. */
  readonly also: readonly (StoreSpec | Error)[];
  readonly policy: Policy;
  readonly agent: AgentUse;
}

/** Separates the helper's own flags from the words that name its store. It loads no backend. */
function takeHelperFlags(words: readonly string[]): { flags: HelperFlags; rest: string[] } {
  const { values, rest } = takeFlags(words, HELPER_FLAGS);
  const flags = Object.entries(HELPER_FLAGS).flatMap(([name, flag]) => {
    const given = values[name];
    return given ? [[name, 'multiple' in flag ? given : (given.at(-1) ?? true)] as const] : [];
  });
  return { flags: Object.fromEntries(flags), rest };
}

/** The helper's own flags on one of our lines, even if its backend is gone. A line that cannot be read has none. */
export function flagsOf(helper: Helper | undefined): HelperFlags {
  try {
    return takeHelperFlags((helper && ourWords(helper)) ?? []).flags;
  } catch {
    return {};
  }
}

/** The store and the flags on one of our lines. */
export function parseLineOf(helper: Helper): HelperLine {
  const words = ourWords(helper);
  if (words) return parseHelperLine(words);
  throw new InputError('the line uses shell syntax, so multi cannot tell which store it names', {
    fixes: ['name the store with --backend and its options'],
  });
}

/** Like `parseLineOf`, but an error also names the config file that holds the line. */
export function helperLineOf(helper: Helper): HelperLine {
  try {
    return parseLineOf(helper);
  } catch (error) {
    throw errorOf({
      ...explaining(settingOf(helper), problemOf(error)),
      code: 'invalid',
      reason: 'bad-line',
    });
  }
}

/** Reads what stands between the helper's name and git's operation. */
export function parseHelperLine(words: readonly string[]): HelperLine {
  screenWords(words);
  const { flags, rest } = takeHelperFlags(words);
  const { spec, positionals } = parseStoreWords(rest, Object.keys(HELPER_FLAGS));
  if (positionals.length)
    throw new InputError(`"${positionals[0]}" is not an option`, {
      fixes: ['in credential.helper, quote a path that has spaces'],
    });
  const days = String(flags['keep-erased'] ?? DEFAULT_KEEP_DAYS);
  if (!/^\d{1,4}$/.test(days)) throw new InputError('--keep-erased takes a number of days, from 0 to 9999');
  const policy = {
    words,
    also: listOf(flags.also),
    sources: listOf(flags.source).map(checkedSource),
    fallback: 'fallback' in flags,
    noErase: 'no-erase' in flags,
    readOnly: 'read-only' in flags,
    signIn: 'sign-in' in flags && !('no-sign-in' in flags),
    keepErasedDays: Number(days),
  };
  const mode = 'no-agent' in flags ? 'never' : 'agent' in flags ? 'start' : 'auto';
  const timeout = flags['agent-timeout'];
  const idleMs = typeof timeout === 'string' ? parseTimeout(timeout) : undefined;
  // Read now, so that a key's variable is gone before any store starts a program.
  const also = policy.also.map(specOrError);
  return { spec, also, policy, agent: { mode, idleMs, line: { policy } } };
}

const HELPER_SOURCE = 'helper:';

/** The value of `--source` for a value of `credential.helper`. */
export function sourceName(value: string): string {
  return HELPER_SOURCE + value;
}

/** The reverse of `sourceName`. A source that is no helper gives nothing. */
export function helperInSource(name: string): string | undefined {
  return name.startsWith(HELPER_SOURCE) ? name.slice(HELPER_SOURCE.length) : undefined;
}

function checkedSource(name: string): string {
  if (isCliName(name) || helperInSource(name)?.trim()) return name;
  throw new InputError(
    '--source takes gh, glab, az, or helper: and then a git helper, as in helper:osxkeychain',
  );
}

/** The sources on one of our lines that are helpers, each as the helper line that it stands for. */
export function sourceLinesOf(line: Helper): Helper[] {
  return listOf(flagsOf(line).source)
    .filter((name) => name.startsWith(HELPER_SOURCE))
    .map((name) => ({ ...line, value: name.slice(HELPER_SOURCE.length) }));
}

function specOrError(text: string): StoreSpec | Error {
  try {
    return specFromWords('--also', text);
  } catch (error) {
    return errorOf(problemOf(error));
  }
}

function rows(options: Record<string, { description: string; value?: string; short?: string }>): string[] {
  return Object.entries(options).map(([name, { short, value, description }]) => {
    const flag = `${short ? `-${short}, ` : ''}--${name} ${value ?? ''}`;
    return `  ${flag.padEnd(22)} ${description}`;
  });
}

/** The helper's help, with the options of the backend that `words` names. */
export function usage(command: string, words: readonly string[]): string {
  const name = backendIn(words) ?? DEFAULT_BACKEND;
  const backend = { value: 'NAME', description: `${backendNames().join(', ')} (default ${DEFAULT_BACKEND})` };
  return [
    `Usage: ${command} [options] get|store|erase|capability`,
    '',
    'Git runs this command. To set it up, run "multi setup".',
    '',
    ...rows({ backend, ...HELPER_FLAGS }),
    '',
    `Options of the ${name} backend:`,
    ...rows(loadBackend(name).options),
    '',
  ].join('\n');
}

const UNITS: Record<string, number> = { '': 1000, s: 1000, m: 60_000, h: 3_600_000 };

/** Reads `90s`, `15m` or `8h`. A bare number is seconds, as for git's own cache. */
export function parseTimeout(text: string): number {
  const [, count, unit = ''] = /^(\d{1,6})([smh]?)$/.exec(text) ?? [];
  const milliseconds = Number(count) * (UNITS[unit] ?? NaN);
  if (!(milliseconds > 0))
    throw new InputError(`"${text}" is not a timeout`, { fixes: ['give one such as 90s, 15m or 8h'] });
  return milliseconds;
}
