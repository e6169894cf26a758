import type { Entries, Fix, Merge, Store, Version, Versions } from '@git-credential-multi/core';
import {
  displayKey,
  editsBetween,
  entryName,
  liveEntries,
  mergeEntries,
  type MergeRules,
  type Sides,
} from '@git-credential-multi/core/internal/entries';
import {
  errorOf,
  InputError,
  isStoreError,
  type Problem,
  ProblemError,
  problemOf,
  someOf,
} from '@git-credential-multi/core/internal/kit';
import { withRepository } from '../git/run-git';
import { commandOn, type OpenStore } from '../stores/open-store';

export interface MergeRequest extends MergeRules, Sides<Version>, Pick<Merge, 'trust' | 'drop' | 'replaces'> {
  /** The `multi merge` command that does this merge, for messages. */
  readonly command: readonly string[];
  /** Merged in place of the entries that `theirs` holds. */
  readonly theirEntries?: Entries;
}

export type Contents = Awaited<ReturnType<Versions['read']>>;

export interface StoreChanges {
  readonly entries: readonly { readonly key: string; readonly action: 'add' | 'change' | 'remove' }[];
  readonly recipients: readonly {
    readonly fingerprint: string;
    readonly comment: string;
    readonly action: 'add' | 'remove';
  }[];
}

/** What a merge does to ours. */
export interface MergeResult extends StoreChanges {
  readonly bytes: Uint8Array;
  /** The keys that both sides changed. The entry that lost is restorable. */
  readonly contested: readonly string[];
  /** The entries that one side removed, and that stay since the other side changed them. */
  readonly returned: readonly string[];
}

export function versionsOf(store: Store): Versions {
  if (store.versions) return store.versions;
  throw new InputError(`${store.id} is not one file, so it has no versions to merge`, {
    fixes: [{ say: 'to copy entries into it, see', run: ['multi', 'migrate', '--help'] }],
  });
}

/** `multi merge` for a message. */
export function mergeCommand(store: Pick<OpenStore, 'flags'>, ...words: string[]): string[] {
  return withRepository(commandOn(store, 'merge', ...words));
}

/** Gives nothing if the store changed meanwhile. */
export async function mergeVersions(
  versions: Versions,
  request: MergeRequest,
): Promise<MergeResult | undefined> {
  const { ours, theirs, base, trust, drop, replaces, command } = request;
  const before = await versions.read(ours);
  const other = await versions.read(theirs);
  const old = base && (await versions.read(base));
  const { entries, contested, conflicts, returned } = mergeEntries(
    { ours: before.entries, theirs: request.theirEntries ?? other.entries, base: old?.entries },
    request,
  );
  if (conflicts.length) {
    throw new ProblemError(
      'failed',
      `both sides changed ${someOf(conflicts.map(displayKey))}, and neither is known to be later`,
      {
        reason: 'conflict',
        fixes: [
          {
            say: 'choose theirs, or keep what the store holds now with',
            run: [...command, '--on-conflict', 'ours'],
          },
        ],
      },
    );
  }
  const result = await versions
    .merge({ ours, theirs, base, entries, trust, drop, replaces })
    .catch((error: unknown) => {
      throw isStoreError(error, 'denied') ? errorOf(withWholeCommand(problemOf(error), command)) : error;
    });
  if (!result) return undefined;
  return {
    bytes: result.bytes,
    ...changesBetween(before, { entries, recipients: result.recipients }),
    contested: contested.map(displayKey),
    returned: returned.map(entryName),
  };
}

export function changesBetween(from: Contents, to: Contents): StoreChanges {
  const only = (these: Contents, others: Contents, action: 'add' | 'remove'): StoreChanges['recipients'] =>
    these.recipients
      .filter((one) => !others.recipients.some(({ fingerprint }) => fingerprint === one.fingerprint))
      .map(({ fingerprint, comment }) => ({ fingerprint, comment, action }));
  return {
    entries: editsBetween(liveEntries(from.entries), liveEntries(to.entries)).map(
      ({ key, before, after }) => ({
        key: displayKey(key),
        action: !before ? 'add' : after ? 'change' : 'remove',
      }),
    ),
    recipients: [...only(to, from, 'add'), ...only(from, to, 'remove')],
  };
}

/** A backend's fix lists only the flags that get past its refusal. The user needs them on the command that they ran. */
function withWholeCommand(problem: Problem, command: readonly string[]): Problem {
  const isMerge = (fix: Fix): fix is Exclude<Fix, string> =>
    typeof fix !== 'string' && fix.run[1] === 'merge';
  if (!problem.fixes?.some(isMerge)) return problem;
  const fixes = problem.fixes.map((fix) =>
    isMerge(fix) ? { ...fix, run: [...command, ...fix.run.slice(2)] } : fix,
  );
  return { ...problem, reason: 'merge-refused', fixes };
}

/** What the user should know after a merge. */
export function mergeNotes(
  { contested, returned }: Pick<MergeResult, 'contested' | 'returned'>,
  hadBase: boolean,
  store: OpenStore,
): Problem[] {
  const notes: Problem[] = [];
  if (!hadBase)
    notes.push({ message: "without a base a removal cannot be seen, so both sides' entries stay" });
  if (contested.length)
    notes.push({
      message: `both sides changed ${someOf(contested)}`,
      fixes: [{ say: 'the change that lost stays restorable, so see', run: commandOn(store, 'restore') }],
    });
  for (const name of returned)
    notes.push({
      reason: 'entry-returned',
      message: `one side removed ${name}, but the other side changed it, so the merge keeps it`,
      fixes: [{ say: 'to remove it again, run', run: commandOn(store, 'rm', name) }],
    });
  return notes;
}
