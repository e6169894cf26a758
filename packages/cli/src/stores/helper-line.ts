import { DEFAULT_KEEP_DAYS, InputError, messageOf, type Policy } from '@git-credential-multi/core/internal';
import type { AgentUse } from './agent/remote-store';
import { backendNames, loadBackend } from './plugins';
import {
  backendIn,
  DEFAULT_BACKEND,
  listOf,
  parseWords,
  specFromWords,
  type StoreSpec,
  storeWords,
} from './spec';

/** The flags of the helper itself, beside `--backend` and the backend's options. */
export const HELPER_FLAGS = {
  also: {
    type: 'string',
    value: 'STORE',
    multiple: true,
    description: "a store to read after this one, such as 'ejson -f ~/team.enc'; may repeat",
  },
  'sign-in': {
    type: 'boolean',
    description: 'where git finds no login, start "multi login" on its terminal',
  },
  fallback: {
    type: 'boolean',
    description: 'after a 401, try the next entry in the same command (git 2.46+)',
  },
  'no-erase': { type: 'boolean', description: "ignore git's erase" },
  'read-only': { type: 'boolean', description: "ignore git's erase and store" },
  'keep-erased': {
    type: 'string',
    value: 'DAYS',
    description: `keep what git erases restorable (default ${DEFAULT_KEEP_DAYS}; 0 for not at all)`,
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
  /** An `--also` that cannot be read stands as its error, since the other stores still answer. */
  readonly also: readonly (StoreSpec | Error)[];
  readonly policy: Policy;
  readonly agent: AgentUse;
}

/** Reads what stands between the helper's name and git's operation. */
export function parseHelperLine(words: readonly string[]): HelperLine {
  const { spec, flags, positionals } = parseWords(words, HELPER_FLAGS);
  if (positionals.length) {
    throw new InputError(
      `"${positionals[0]}" is not an option; in credential.helper, quote a path that has spaces`,
    );
  }
  const days = String(flags['keep-erased'] ?? DEFAULT_KEEP_DAYS);
  if (!/^\d{1,4}$/.test(days)) throw new InputError('--keep-erased takes a number of days, from 0 to 9999');
  const policy = {
    words,
    storeWords: storeWords(spec),
    also: listOf(flags.also),
    fallback: 'fallback' in flags,
    noErase: 'no-erase' in flags,
    readOnly: 'read-only' in flags,
    signIn: 'sign-in' in flags,
    keepErasedDays: Number(days),
  };
  const mode = 'no-agent' in flags ? 'never' : 'agent' in flags ? 'start' : 'auto';
  const timeout = flags['agent-timeout'];
  const idleMs = typeof timeout === 'string' ? parseTimeout(timeout) : undefined;
  // Read now, so that a key's variable is gone before any store starts a program.
  const also = policy.also.map(specOrError);
  return { spec, also, policy, agent: { mode, idleMs, line: { policy } } };
}

function specOrError(text: string): StoreSpec | Error {
  try {
    return specFromWords('--also', text);
  } catch (error) {
    return new InputError(messageOf(error).replace(/^--also: /, ''));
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
    throw new InputError(`"${text}" is not a timeout; give one such as 90s, 15m or 8h`);
  return milliseconds;
}
