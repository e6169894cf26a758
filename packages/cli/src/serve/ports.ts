import type { Context, Store } from '@git-credential-multi/core';
import type { Ports } from '@git-credential-multi/core/internal';
import { alsoOpener } from '../stores/also-stores';
import type { HelperLine } from '../stores/helper-line';

/** What a line's requests may need beyond its store. None of it is loaded until one does. */
export function portsOf(line: HelperLine, store: Store, context: Context): Ports {
  const target = { store, context, policy: line.policy };
  return {
    ...context,
    openAlso: alsoOpener(line, context),
    otherAlso: async (host) => (await import('./other-lines')).otherAlso(host, line.policy.words, context),
    mayRestart: async (url) => (await import('./other-lines')).mayRestart(url),
    refresh: async (key, seen) => (await import('../auth/refresh')).refresh(target, key, seen),
    startSignIn: async (...args) => (await import('../auth/on-demand')).signInForGit(target, ...args),
  };
}
