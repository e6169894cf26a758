import type { Found, Problem } from '@git-credential-multi/core/transfer';
import type { ImportFormat } from './flags';

/** One place that an import reads from. */
export interface Source {
  /** A path, `standard input` or a helper's name. */
  readonly name: string;
  readonly format: ImportFormat | 'helper';
  readonly found: readonly Found[];
  readonly problems: readonly Problem[];
  /** For a plaintext file of nothing but credentials: its `fileStamp` from before it was read. */
  readonly stamp?: string;
}
