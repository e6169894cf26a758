import { type Address, displayKey } from '@git-credential-multi/core/internal/entries';
import type {
  Found,
  ImportFormat,
  ImportProblem,
  Reading,
} from '@git-credential-multi/core/internal/formats';
import { messageOf, sameEntry } from '@git-credential-multi/core/internal/kit';

/** A file, a pass store or another helper, with what an import has found there. */
export interface ImportSource {
  readonly name: string;
  readonly format: ImportFormat | 'helper';
  readonly found: readonly Found[];
  readonly problems: readonly ImportProblem[];
  /** Set for a file of nothing but credentials. It tells whether the file has changed since it was read. */
  readonly stamp?: string;
  readonly firstComment?: number;
  /** The accounts whose sign-in only Git Credential Manager can renew. Their tokens are not among `found`. */
  readonly signIns?: readonly Address[];
}

/** Turns the result of reading many items, such as a folder or a keyring, into one source. */
export function sourceOf(name: string, format: ImportSource['format'], reading: Reading): ImportSource {
  reading.dropRenewed();
  return { name, format, found: reading.found, problems: reading.problems, signIns: reading.signIns };
}

/** Takes each key from the first source that has it. A later one that disagrees gets a problem. */
export function mergeSources(read: readonly ImportSource[]): { sources: ImportSource[]; incoming: Found[] } {
  const firsts = new Map<string, { found: Found; name: string }>();
  const sources = read.map((source) => {
    const problems = [...source.problems];
    for (const found of source.found) {
      const first = firsts.get(found.key);
      if (!first) firsts.set(found.key, { found, name: source.name });
      else if (!sameEntry(first.found.entry, found.entry)) {
        const message = `${first.name} has another entry for ${displayKey(found.key)}, and comes first`;
        problems.push({ kind: 'left-out', line: found.line, message });
      }
    }
    return { ...source, problems };
  });
  return { sources, incoming: [...firsts.values()].map(({ found }) => found) };
}

/** A source that failed as a whole. */
export function unreadable(name: string, format: ImportSource['format'], error: unknown): ImportSource {
  return { name, format, found: [], problems: [{ kind: 'unreadable', message: messageOf(error) }] };
}
