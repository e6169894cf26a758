import { Flags } from '@oclif/core';
import { CONFLICT_CHOICES } from '../../../../core/src/entries/copy';

/** What `migrate` and `import` share. */
export const PLAN_FLAGS = {
  'dry-run': Flags.boolean({ summary: 'print the plan and change nothing' }),
  'on-conflict': Flags.option({
    options: CONFLICT_CHOICES,
    summary: 'what to do where the store has another entry under the same key (default: write nothing)',
  })(),
};

export const IMPORT_FORMATS = ['git-credentials', 'netrc', 'json', 'git-config', 'pass'] as const;

export type ImportFormat = (typeof IMPORT_FORMATS)[number];

export const EXPORT_FORMATS = ['json', 'git-credentials'] as const;

export type ExportFormat = (typeof EXPORT_FORMATS)[number];
