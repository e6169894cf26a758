import type { Context } from '@git-credential-multi/core';
import { isTrue } from '@git-credential-multi/core/internal/kit';
import { configDir } from './folders';
import { takeVariable } from './secrets';
import { say } from './stdio';

function isTracing(): boolean {
  return isTrue(process.env.MULTI_TRACE);
}

/** Lets a backend warn and prompt the user of this process. Each line on stderr starts with `command`. */
export function userContext(command: string): Context {
  const waiting = (what: string): void => say(command, `waiting for ${what}`);
  return {
    configDir: configDir(),
    warn: (message, advice) => say(command, { ...advice, message }),
    waiting,
    trace: (message) => (isTracing() ? say(command, `trace: ${message}`) : undefined),
    variable: takeVariable,
    askPassphrase: async (prompt, { retry } = {}) =>
      (await import('./passphrase')).askPassphrase(retry ? `Wrong passphrase. ${prompt}` : prompt, waiting),
  };
}
