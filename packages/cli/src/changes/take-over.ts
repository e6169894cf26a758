// Moves the user off plaintext: import, verify, delete, and last the lines. A line is all that names a `--file`, so
// in that order a run that is killed can be run again.
import type { Store } from '@git-credential-multi/core';
import {
  counted,
  displayKey,
  formatKey,
  hostOf,
  isLogin,
  liveEntries,
  messageOf,
  parseKey,
  printable,
  realPath,
  someOf,
} from '@git-credential-multi/core/internal';
import { existsSync, lstatSync } from 'node:fs';
import { credentialKey } from '../git/config';
import { allHelpers, settingOf } from '../git/helper-lines';
import type { StoreSpec } from '../stores/spec';
import { findWriters, isWithinHost, type Writer } from '../git/plaintext-helpers';
import { insertHelper } from '../git/config-text';
import { isSameLine, outline } from '../git/config-includes';
import { commandFor, setupCommand } from '../git/pasteable';
import { changeConfig, type Place, removeHelper } from '../git/edit-config';
import { linesFor } from '../git/find-lines';
import { CommandError, EXIT_CODES } from '../commands/support/failure';
import { askYesNo, canAsk } from '../system/questions';
import { ruleWarnings } from './advice';
import { withProgressBar } from './batches';
import { copy, decisionsOf, type Plan, planCopy } from './copy';
import type { ImportSource } from '../../../core/src/formats/reading';
import type { Incoming } from '../../../core/src/entries/copy';
import { openForTransfer, type Printer } from './copy-report';
import { discard, hasChanged } from './plaintext-files';
import { isFileOf, type Offer, planOffer } from './plan-take-over';

export interface TakeOver {
  readonly place: Place;
  readonly spec: StoreSpec;
  /** --take-over was given. */
  readonly agreed: boolean;
}

/** Makes the offer, and carries it out. Gives the files that the user has then heard about. */
export async function takeOver(request: TakeOver, out: Printer): Promise<string[]> {
  const store = openForTransfer(request.spec);
  const options = { onConflict: 'skip', now: Date.now() } as const;
  const offer = await planOffer(request.place, store.id, options.now);
  const plan = await planCopy(offer.incoming, store, options);
  const added = additions(plan);
  if (!added.length && !offer.writers.length && offer.files.every(({ needed, flaw }) => needed ?? flaw)) {
    if (!request.agreed) return [];
    if (!offer.files.length) out.log('There is nothing to take over here.');
  } else {
    refuseSecondAccount(request.place, store, plan);
    out.log(`\n${describe(offer, added, store).map(printable).join('\n')}`);
    if (!(await agrees(request, offer, added, store, out))) return [];
  }
  // The question may have stood for long, so what is deleted rests on this reading back and not on the plan.
  const done = await withProgressBar((progress) => copy(plan, store, { ...options, progress }));
  const count = additions(done).length;
  if (count) out.log(`Imported ${counted(count, 'entry', 'entries')}, and read back every one.`);
  ruleWarnings(done).forEach((warning) => out.note(warning));

  keepAccount(request.place, offer);
  const problems: string[] = [];
  const files = discardFiles(request, offer, done, out, problems);
  removeWriters(offer.writers, files.inUse, out, problems);
  for (const name of files.deleted.filter((one) => existsSync(one)))
    problems.push(`git wrote ${name} again meanwhile; run ${again(request)}`);
  problems.forEach((problem) => out.note(problem));
  // A script must not believe that the plaintext is gone.
  const isGeneral = request.place.scope === 'global' && request.place.url === undefined;
  if (request.agreed && (problems.length || (isGeneral && findWriters().length)))
    process.exitCode = EXIT_CODES.failed;
  // A helper that was never in the offer still has its finding, which gives the way to take it out.
  return offer.files.flatMap(({ source, needed }) =>
    needed && source.format !== 'netrc' ? [] : source.name,
  );
}

function again({ place }: TakeOver): string {
  return setupCommand(place, '--take-over');
}

function additions(plan: Plan): Incoming[] {
  return decisionsOf(plan).flatMap(({ action, item }) => (action === 'add' ? item : []));
}

function shownKeys(incoming: readonly Incoming[]): string {
  return someOf(incoming.map(({ key }) => displayKey(key)));
}

/** An imported login answers first, and would do so on every other line that names this store too. */
function refuseSecondAccount(place: Place, store: Store, plan: Plan): void {
  if (!isWithinHost(place) || linesFor(store).length < 2) return;
  const second = additions(plan).filter(({ key }) =>
    [...liveEntries(plan.get(hostOf(key))?.before ?? new Map())].some(
      ([other, entry]) => isLogin(entry) && parseKey(other).username !== parseKey(key).username,
    ),
  );
  if (second.length)
    throw new CommandError(
      'failed',
      `${shownKeys(second)} would answer for another account of ${store.id} elsewhere; give this line a store of its own, as in ${setupCommand(place, '--take-over', '--file', 'FILE')}`,
    );
}

function describe({ files, writers }: Offer, added: readonly Incoming[], { id }: Store): string[] {
  const names = files.map(({ source }) => source.name);
  const withTarget = (name: string): string =>
    lstatSync(name, { throwIfNoEntry: false })?.isSymbolicLink()
      ? `${name} and ${realPath(name)}, which it links to`
      : name;
  return [
    names.length
      ? `There are secrets in plaintext in ${names.join(', ')}. Setup can:`
      : 'Git would save secrets in plaintext too. Setup can:',
    ...(added.length ? [`  import ${shownKeys(added)} into ${id}`] : []),
    ...writers.map(({ helper }) =>
      helper.scope === 'system'
        ? `  turn off the store helper (${settingOf(helper)}) for you, with an empty line in your own config`
        : `  remove the store helper (${settingOf(helper)})`,
    ),
    ...files.flatMap(({ source, needed, flaw }) =>
      (needed ?? flaw)
        ? []
        : `  delete ${withTarget(source.name)}, once all of it is read back from the store`,
    ),
  ];
}

/** Personal logins go where others can read them only if a person says so, who has seen their names. */
async function agrees(
  { spec, agreed }: TakeOver,
  { files }: Offer,
  added: readonly Incoming[],
  store: Store,
  out: Printer,
): Promise<boolean> {
  const hosts = [...new Set(added.map(({ key }) => hostOf(key)))];
  const readers = hosts.length ? await store.readers?.(hosts) : [];
  if (readers?.length) {
    const problem = `${store.id} can also be read by ${readers.map(({ name }) => name).join(', ')}`;
    if (canAsk()) return askYesNo(`${problem}. Take over all the same?`, false);
    const imports = files.map(({ source }) => commandFor(spec, 'import', source.name));
    throw new CommandError(
      'failed',
      `${problem}; if they may have these logins, first run ${imports.join(' and ')}`,
    );
  }
  const isRemote = !readers && !store.files && store.readMany !== undefined;
  if (isRemote) out.log('Whoever its service lets in can read that store.');
  return agreed || askYesNo('Take over?', !isRemote);
}

/** Deletes the files that the store holds in full. `inUse` are those from which git gets a login that it lacks. */
function discardFiles(
  request: TakeOver,
  { files, writers }: Offer,
  done: Plan,
  out: Printer,
  problems: string[],
): { deleted: string[]; inUse: ImportSource[] } {
  const unstored = decisionsOf(done).flatMap(({ item, storedAs }) =>
    storedAs === undefined ? item : [],
  );
  const [deleted, inUse] = [[] as string[], [] as ImportSource[]];
  for (const { source, needed, flaw } of files) {
    const { name } = source;
    const keys = new Set(source.found.map(({ key }) => key));
    const conflicts = unstored.filter(({ key }) => keys.has(key));
    const clash = `the store has another secret for ${shownKeys(conflicts)}`;
    const hasLine = writers.some((writer) => isFileOf(writer, source));
    const keep = (why: string): void => {
      inUse.push(source);
      problems.push(`kept ${name}${hasLine ? ' and its helper' : ''}: ${why}`);
    };
    try {
      if (needed && !hasLine) {
        out.log(printable(`Kept ${name}: ${needed}${conflicts.length ? `, and ${clash}` : ''}.`));
      } else if (conflicts.length) {
        const overwrite = commandFor(request.spec, 'import', name, '--on-conflict', 'overwrite');
        keep(
          `${clash}; take that out of the file, or choose the file's with ${overwrite}, then run ${again(request)}`,
        );
      } else if ((needed ?? flaw) ? hasChanged(source) : !discard(source)) {
        keep(`it changed meanwhile; run ${again(request)}`);
      } else if (flaw) {
        problems.push(`kept ${name}: ${flaw}`);
      } else {
        out.log(printable(needed ? `Kept ${name}: ${needed}.` : `Deleted ${name}.`));
        if (!needed) deleted.push(name);
      }
    } catch (error) {
      keep(messageOf(error));
    }
  }
  return { deleted, inUse };
}

function removeWriters(
  writers: readonly Writer[],
  inUse: readonly ImportSource[],
  out: Printer,
  problems: string[],
): void {
  const going = writers
    .filter((writer) => !inUse.some((source) => isFileOf(writer, source)))
    .map(({ helper }) => helper);
  for (const helper of going.filter(({ scope }) => scope !== 'system')) {
    // A line that stands twice in a file has gone with its twin.
    if (!allHelpers().some((one) => isSameLine(one, helper))) continue;
    removeHelper(helper);
    out.log(printable(`Removed the store helper (${settingOf(helper)}).`));
  }
  if (!going.some(({ scope }) => scope === 'system')) return;
  // An empty line drops all of the system's lines.
  const system = findWriters().filter(({ helper }) => helper.scope === 'system');
  const [first] = outline()[0]?.spots ?? [];
  if (
    first &&
    system.every(({ helper }) => going.some((one) => isSameLine(one, helper))) &&
    insertHelper(first, '')
  )
    out.log(printable(`An empty helper line in ${first.file} now turns off the system's store helper.`));
  else
    problems.push(
      `the system's store helper is still on; to turn it off, put an empty "helper =" line before your own`,
    );
}

/** A file of its own kept the account of a path or a repository apart. In a store, git has to name the user. */
function keepAccount(place: Place, { writers, incoming }: Offer): void {
  if (!isWithinHost(place) || !writers.length) return;
  // Of a site's logins the first answers, so it is written last.
  for (const { key } of incoming.toReversed()) {
    const { username, path, ...site } = parseKey(key);
    const name = credentialKey('username', place.url ?? formatKey(site));
    if (username) changeConfig(place, '--replace-all', name, username);
  }
}
