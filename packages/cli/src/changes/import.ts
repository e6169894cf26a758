// `multi import`: copies what a file or another helper holds into a store. It deletes nothing.
import {
  displayKey,
  isLogin,
  matches,
  type OnConflict,
  parseKey,
} from '@git-credential-multi/core/internal/entries';
import type { ImportFormat, ImportProblem } from '@git-credential-multi/core/internal/formats';
import { counted, expandPath, InputError, ProblemError } from '@git-credential-multi/core/internal/kit';
import { GLOBAL, setupCommand } from '../git/find-lines';
import { isStoreHelper } from '../git/plaintext-helpers';
import type { App } from '../stores/app';
import { linesNaming } from '../stores/chain';
import type { OpenStore } from '../stores/open-store';
import type { Ui } from '../system/ui';
import { apply } from './apply';
import { openForCopy } from './batches';
import { urlsOf } from './compare-answers';
import { arrivingKeys, type Copy, groupByHost, itemsTo, planCopy } from './copy';
import { refuseConflicts, reportCopy, type Row, rowsOf, showRows } from './copy-report';
import { whyKeep } from './plaintext-files';
import { discover } from './sources/discovery';
import { readPath } from './sources/file';
import { askHelper } from './sources/other-helper';
import { type ImportSource, mergeSources } from './sources/source';

export interface ImportOptions {
  /** The command's arguments: at most one file, or with `helper`, the URLs to ask that helper about. */
  readonly words: readonly string[];
  readonly format?: ImportFormat;
  readonly helper?: string;
  readonly dryRun: boolean;
  readonly onConflict?: OnConflict;
  readonly yes: boolean;
}

/** A source in --json. */
interface SourceResult {
  readonly name: string;
  readonly format: ImportSource['format'];
  readonly problems: readonly { kind: ImportProblem['kind']; line: number | null; message: string }[];
  readonly safeToDelete: boolean;
}

/** What --json gives. */
export interface ImportResult {
  readonly store: string;
  readonly dryRun: boolean;
  readonly sources: readonly SourceResult[];
  readonly entries: readonly Row[];
  readonly lost: readonly string[];
}

export function hasUnreadable(sources: readonly Pick<ImportSource | SourceResult, 'problems'>[]): boolean {
  return sources.some(({ problems }) => problems.some(({ kind }) => kind === 'unreadable'));
}

export async function importInto(app: App, chosen: OpenStore, options: ImportOptions): Promise<ImportResult> {
  const { dryRun, onConflict, yes } = options;
  const { ui } = app;
  const store = openForCopy(app, chosen);
  const now = Date.now();
  const { sources, incoming } = mergeSources(await readSources(app, options, now));
  for (const { name, format, found, problems } of sources) {
    ui.log(`${name} (${format}): ${counted(found.length, 'entry', 'entries')}`);
    for (const { line, message } of problems) ui.note(`${name}${line ? `, line ${line}` : ''}: ${message}`);
  }
  if (!incoming.length) {
    const error = new ProblemError(
      hasUnreadable(sources) ? 'failed' : 'not-found',
      'there is nothing to import',
      { reason: 'no-entry' },
    );
    throw Object.assign(error, { json: { sources: sources.map((source) => sourceResult(source, false)) } });
  }

  const copy = await planCopy(incoming, store, { onConflict, now });
  refuseConflicts(ui, copy, onConflict, dryRun);
  // If the user named no file, show what was found and ask before importing it.
  const asks = !dryRun && !yes && !options.words.length && itemsTo(copy, 'add', 'overwrite').length > 0;
  const offer = asks && {
    show: () => showRows(ui, rowsOf(copy)),
    question: `Import into ${store.id}?`,
    usual: true,
  };
  const { lost } = await apply({ write: copy.write, answers: 'report' }, app, { dryRun, yes, ...offer });
  reportCopy(ui, copy, dryRun);
  for (const key of rulesAhead(copy))
    ui.note(
      `git will get the rule ${displayKey(key)} instead of the imported logins, unless the remote's URL names a user`,
    );

  const arriving = arrivingKeys(copy);
  const results = sources.map((source) => sourceResult(source, !dryRun && adviseOn(ui, source, arriving)));
  if (!dryRun) adviseOnGit(app, store, sources);
  return { store: store.id, dryRun, sources: results, entries: rowsOf(copy), lost: urlsOf(lost) };
}

function sourceResult({ name, format, problems }: ImportSource, safeToDelete: boolean): SourceResult {
  const shown = problems.map(({ kind, line, message }) => ({ kind, line: line ?? null, message }));
  return { name, format, problems: shown, safeToDelete };
}

async function readSources(
  app: App,
  { words, format, helper }: ImportOptions,
  now: number,
): Promise<ImportSource[]> {
  if (helper !== undefined) return [await askHelper(app.git, helper, words)];
  const [file, ...more] = words;
  if (more.length || file === '')
    throw new InputError('give one FILE, or none', {
      fixes: [{ say: 'see', run: ['multi', 'import', '--help'] }],
    });
  // A URL can hold a password, which the error for a missing file would print.
  if (file?.includes('://'))
    throw new InputError('FILE cannot be a URL', { fixes: ['to ask a helper, give --helper NAME'] });
  if (file !== undefined) return [await readPath(file === '-' ? file : expandPath(file), format, now)];
  const sources = await discover(app.git, format, now);
  if (sources.length) return sources;
  throw new ProblemError('not-found', 'found nothing to import', {
    reason: 'no-entry',
    fixes: ['name a FILE, or ask a helper with --helper NAME URL'],
  });
}

/** The store's rules that keep an imported login from answering as it did in its own helper. */
function rulesAhead(copy: Copy): Set<string> {
  const rules = new Map(
    [...copy.write.seen.values()].flatMap((entries) => [...entries].filter(([, entry]) => !isLogin(entry))),
  );
  const rulesByHost = groupByHost([...rules].map(([key, entry]) => ({ key, entry })));
  const logins = rules.size ? copy.decisions.filter(({ item }) => item.foreign) : [];
  return new Set(
    logins.flatMap(({ item }) => {
      const want = { ...parseKey(item.key), username: undefined };
      return matches(want, new Map(rulesByHost.get(want.host)?.map(({ key, entry }) => [key, entry]))).map(
        ({ key }) => key,
      );
    }),
  );
}

/** Tells the user whether the source is still needed. Returns true if it is safe to delete. */
function adviseOn(ui: Ui, source: ImportSource, arriving: ReadonlySet<string>): boolean {
  const { name, format, found, problems, stamp } = source;
  const isWhole = !problems.length && found.every(({ key }) => arriving.has(key));
  if (format === 'git-config' && isWhole)
    ui.log(
      `You can now remove the Authorization lines from ${name}. Git must be 2.46 or later to get a bearer token from a helper.`,
    );
  if (stamp === undefined) return false;
  const reason = isWhole ? whyKeep(source) : 'not all of it was imported';
  const others = format === 'netrc' ? ', unless curl or another program needs it' : '';
  ui.log(reason ? `Keep ${name}: ${reason}.` : `${name} is now safe to delete${others}.`);
  return !reason;
}

/** Tells the user if git does not use this store yet, or will go on writing plaintext. */
function adviseOnGit(app: App, store: OpenStore, sources: readonly ImportSource[]): void {
  const isUsed = linesNaming(app, store).length > 0;
  const flags = isUsed ? [] : store.flags();
  if (app.git.helpersFor().some(isStoreHelper) && sources.some(({ format }) => format === 'git-credentials'))
    app.ui.log({
      message: `${isUsed ? 'Git' : 'Git does not use this store yet, and'} will write plaintext again through its "store" helper`,
      fixes: [{ run: setupCommand(GLOBAL, '--take-over', ...flags) }],
    });
  else if (!isUsed)
    app.ui.log({
      message: 'Git does not use this store yet',
      fixes: [{ run: setupCommand(GLOBAL, ...flags) }],
    });
}
