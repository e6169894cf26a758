import { DEFAULT_KEEP_DAYS, InputError, type Policy } from '@git-credential-multi/core/internal';
import { parseTimeout } from '../agent/timeout';
import type { AgentUse } from '../stores/open';
import { parseWords, type StoreSpec } from '../stores/spec';

/** The flags of the helper itself, beside `--backend` and the backend's options. */
export const HELPER_FLAGS = {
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
    fallback: 'fallback' in flags,
    noErase: 'no-erase' in flags,
    readOnly: 'read-only' in flags,
    keepErasedDays: Number(days),
  };
  const mode = 'no-agent' in flags ? 'never' : 'agent' in flags ? 'start' : 'auto';
  const timeout = flags['agent-timeout'];
  const idleMs = typeof timeout === 'string' ? parseTimeout(timeout) : undefined;
  return { spec, policy, agent: { mode, idleMs, line: { words, policy } } };
}
