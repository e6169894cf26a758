// The flags and arguments that several commands share.
import { CONFLICT_CHOICES } from '@git-credential-multi/core/internal/entries';
import { Args, Flags } from '@oclif/core';

export const YES_FLAG = Flags.boolean({ char: 'y', summary: 'answer yes instead of asking' });

export const DRY_RUN_FLAG = Flags.boolean({ summary: 'print the plan and change nothing' });

export const CONFLICT_FLAG = Flags.option({
  options: CONFLICT_CHOICES,
  summary: 'what to do where the store has another entry under the same key (default: write nothing)',
})();

export const FINGERPRINTS = { helpValue: 'FINGERPRINT', multiple: true, multipleNonGreedy: true } as const;

export const REMOTE_ARG = Args.string({
  ignoreStdin: true,
  description: "a URL, a host or a remote's name (default: this repository's remote)",
});
