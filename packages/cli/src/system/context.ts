import type { Context } from '@git-credential-multi/core';
import { isTrue } from '@git-credential-multi/core/internal';
import { configDir } from './folders';
import { takeVariable } from './secrets';
import { say } from './stdio';

function isTracing(): boolean {
  return isTrue(process.env.MULTI_TRACE);
}

/** A backend's way to the user of this process. `command` starts each line on stderr. */
export function userContext(command: string): Context {
  return {
    configDir: configDir(),
    warn: (message) => say(command, message),
    trace: (message) => (isTracing() ? say(command, `trace: ${message}`) : undefined),
    variable: takeVariable,
    askPassphrase: async (prompt) =>
      (await import('./passphrase')).askPassphrase(prompt, (message) => say(command, message)),
  };
}
