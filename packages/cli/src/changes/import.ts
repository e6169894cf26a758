import {
  counted,
  displayKey,
  expandPath,
  InputError,
  printable,
  sameEntry,
} from '@git-credential-multi/core/internal';
import type { StoreSpec } from '../stores/spec';
import { CommandError, EXIT_CODES } from '../commands/support/failure';
import { confirm } from '../system/questions';
import { gitAdvice, ruleWarnings, sourceAdvice } from './advice';
import { decisionsOf } from './copy';
import type { ImportFormat } from '../commands/support/flags';
import type { Found, ImportProblem, ImportSource } from '../../../core/src/formats/reading';
import type { OnConflict } from '../../../core/src/entries/copy';
import { discover } from './sources/discovery';
import { readPath } from './sources/file';
import { askHelper } from './sources/other-helper';
import { openForTransfer, type Printer, type Row, rowsOf, transfer } from './copy-report';

export interface Import {
  /** A file or none, or with `helper` the URLs to ask about. */
  readonly words: readonly string[];
  readonly format?: ImportFormat;
  readonly helper?: string;
  readonly dryRun: boolean;
  readonly onConflict?: OnConflict;
  readonly yes: boolean;
}

/** What --json gives. */
export interface ImportResult {
  readonly store: string;
  readonly dryRun: boolean;
  readonly sources: readonly {
    readonly name: string;
    readonly format: ImportSource['format'];
    readonly problems: readonly { kind: ImportProblem['kind']; line: number | null; message: string }[];
    readonly safeToDelete: boolean;
  }[];
  readonly entries: readonly Row[];
}

export async function importInto(spec: StoreSpec, request: Import, out: Printer): Promise<ImportResult> {
  const { dryRun, onConflict, yes } = request;
  const store = openForTransfer(spec);
  const now = Date.now();
  const { sources, incoming } = mergeSources(await readSources(request, now));
  for (const { name, format, found, problems } of sources) {
    out.log(`${printable(name)} (${format}): ${counted(found.length, 'entry', 'entries')}`);
    for (const { line, message } of problems) out.note(`${name}${line ? `, line ${line}` : ''}: ${message}`);
  }
  const unreadable = sources.some(({ problems }) => problems.some(({ kind }) => kind === 'unreadable'));
  if (!incoming.length) {
    const details = { sources: sources.map((source) => sourceResult(source, false)) };
    throw new CommandError(unreadable ? 'failed' : 'not-found', 'there is nothing to import', details);
  }

  // What the user did not name is shown before it is taken.
  const approve =
    request.words.length || yes ? undefined : () => confirm(`Import into ${store.id}?`, false, true);
  const plan = await transfer(incoming, store, { spec, dryRun, onConflict, now, approve }, out);
  ruleWarnings(plan).forEach((warning) => out.note(warning));
  const stored = new Set(
    decisionsOf(plan).flatMap(({ item, storedAs }) => (storedAs === undefined ? [] : item.key)),
  );
  const results = sources.map((source) => {
    const { safeToDelete = false, text } = dryRun ? {} : sourceAdvice(source, stored);
    if (text) out.log(text);
    return sourceResult(source, safeToDelete);
  });
  if (!dryRun) gitAdvice(spec, store, sources).forEach((line) => out.log(line));
  // The rest was imported, but a script must not go on to delete the file.
  if (unreadable) process.exitCode = EXIT_CODES.failed;
  return { store: store.id, dryRun, sources: results, entries: rowsOf(plan) };
}

function sourceResult(
  { name, format, problems }: ImportSource,
  safeToDelete: boolean,
): ImportResult['sources'][number] {
  const shown = problems.map(({ kind, line, message }) => ({ kind, line: line ?? null, message }));
  return { name, format, problems: shown, safeToDelete };
}

async function readSources({ words, format, helper }: Import, now: number): Promise<ImportSource[]> {
  if (helper !== undefined) return [await askHelper(helper, words)];
  const [file, ...more] = words;
  if (more.length || file === '') throw new InputError('give one FILE, or none; see "multi import --help"');
  // It can hold a password, which an error about a missing file would show.
  if (file?.includes('://'))
    throw new InputError('FILE cannot be a URL; to ask a helper, give --helper NAME');
  if (file !== undefined) return [await readPath(file === '-' ? file : expandPath(file), format, now)];
  const sources = await discover(format, now);
  if (sources.length) return sources;
  throw new CommandError(
    'not-found',
    'found nothing to import; name a FILE, or ask a helper with --helper NAME URL',
  );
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
