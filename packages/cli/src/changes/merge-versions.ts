import type { Merge, Recipient, Store, Version, Versions } from '@git-credential-multi/core';
import {
  displayKey,
  InputError,
  isStoreError,
  liveEntries,
  someOf,
  StoreError,
} from '@git-credential-multi/core/internal';
import { withRepository } from '../git/run-git';
import { editsBetween } from '../../../core/src/entries/edits';
import { commandOn, type StoreSpec } from '../stores/spec';
import { mergeEntries, type MergeRules, type Sides } from '../../../core/src/entries/three-way';

export interface MergeRequest extends MergeRules, Sides<Version>, Pick<Merge, 'trust' | 'drop' | 'replaces'> {
  /** The `multi merge` command that does this merge, for messages. */
  readonly command: string;
}

/** What a merge does to ours. */
export interface MergeResult {
  readonly bytes: Uint8Array;
  readonly entries: readonly { readonly key: string; readonly action: 'add' | 'change' | 'remove' }[];
  readonly recipients: readonly {
    readonly fingerprint: string;
    readonly comment: string;
    readonly action: 'add' | 'remove';
  }[];
  /** The keys that both sides changed. The entry that lost is restorable. */
  readonly contested: readonly string[];
}

export function versionsOf(store: Store): Versions {
  if (store.versions) return store.versions;
  throw new InputError(`${store.id} is not one file, so it has no versions to merge; see "multi migrate"`);
}

/** `multi merge` for a message. */
export function mergeCommand(spec: StoreSpec, ...words: string[]): string {
  return withRepository(commandOn(spec, 'merge', ...words));
}

/** Gives nothing if the store changed meanwhile. */
export async function mergeVersions(versions: Versions, request: MergeRequest): Promise<MergeResult | undefined> {
  const { ours, theirs, base, trust, drop, replaces, command } = request;
  const before = await versions.read(ours);
  const other = await versions.read(theirs);
  const old = base && (await versions.read(base));
  const { entries, contested, conflicts } = mergeEntries(
    { ours: before.entries, theirs: other.entries, base: old?.entries },
    request,
  );
  if (conflicts.length) {
    throw new Error(
      `both sides changed ${someOf(conflicts.map(displayKey))}, and neither is known to be later; choose theirs, or keep what the store holds now: ${command} --on-conflict ours`,
    );
  }
  const result = await versions
    .merge({ ours, theirs, base, entries, trust, drop, replaces })
    .catch((error: unknown) => {
      if (!isStoreError(error, 'denied')) throw error;
      const pasted = error.message.replace(
        / with ((?:--(?:trust|drop) \S+ ?)+)$/,
        (_, flags: string) => `: ${command} ${flags}`,
      );
      throw new StoreError('denied', pasted);
    });
  if (!result) return undefined;

  const only = (these: Recipient[], others: Recipient[], action: 'add' | 'remove'): MergeResult['recipients'] =>
    these
      .filter((one) => !others.some(({ fingerprint }) => fingerprint === one.fingerprint))
      .map(({ fingerprint, comment }) => ({ fingerprint, comment, action }));
  return {
    bytes: result.bytes,
    entries: editsBetween(liveEntries(before.entries), liveEntries(entries)).map(
      ({ key, before, after }) => ({
        key: displayKey(key),
        action: !before ? 'add' : after ? 'change' : 'remove',
      }),
    ),
    recipients: [
      ...only(result.recipients, before.recipients, 'add'),
      ...only(before.recipients, result.recipients, 'remove'),
    ],
    contested: contested.map(displayKey),
  };
}

/** What the user should know after a merge. `restore` is the command that lists what can come back. */
export function mergeNotes({ contested }: MergeResult, hadBase: boolean, restore: string): string[] {
  return [
    ...(hadBase ? [] : ["without a base a removal cannot be seen, so both sides' entries stay"]),
    ...(contested.length
      ? [`both sides changed ${someOf(contested)}; for the entry that gave way, see: ${restore}`]
      : []),
  ];
}
