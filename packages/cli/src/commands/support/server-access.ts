import { DEFAULT_KEEP_DAYS } from '@git-credential-multi/core/internal/entries';
import { type Problem, withStoreFlags } from '@git-credential-multi/core/internal/kit';
import type { ServerAccess } from '../../stores/accounts-at';
import type { App } from '../../stores/app';
import { helperLineOf } from '../../stores/helper-line';

/** The code that opens connections is loaded only when one is needed. */
export function serverAccess({ context, ui }: App): ServerAccess {
  return {
    askServer: async (...args) => (await import('../../auth/probe')).askServer(...args),
    mint: async (...args) => (await import('../../auth/mint')).mint(...args),
    refresher({ store, helper }, url) {
      const keepDays = helper ? helperLineOf(helper).policy.keepErasedDays : DEFAULT_KEEP_DAYS;
      const report = (problem: Problem): void => ui.note(withStoreFlags(problem, store.flags));
      return async (key, seen) =>
        (await import('../../auth/refresh')).refresh({ store, context, report, keepDays }, key, seen, url);
    },
  };
}
