// Decides what a store holds after `multi sync`. It writes nothing.
import type { Entries, Recipient, Version, Versions } from '@git-credential-multi/core';
import { displayKey, type MergeRules } from '@git-credential-multi/core/internal/entries';
import { InputError, type Problem, ProblemError, problemOf } from '@git-credential-multi/core/internal/kit';
import { withRepository } from '../../git/run-git';
import type { App } from '../../stores/app';
import { commandOn } from '../../stores/open-store';
import { askYesNo, canAsk } from '../../system/questions';
import {
  changesBetween,
  type Contents,
  mergeNotes,
  mergeVersions,
  type StoreChanges,
} from '../merge-versions';
import { behindShared } from './earlier-entries';
import type { SyncTarget } from './target';

/** What the user has decided in advance. Keys are named by their fingerprints. */
export interface Choices {
  readonly trust: readonly string[];
  readonly drop: readonly string[];
  readonly onConflict?: MergeRules['onConflict'];
  /** The flags that said so, for a fix that adds another. */
  readonly flags: readonly string[];
}

export interface SyncSides {
  readonly ours?: Version;
  readonly theirs?: Version;
  readonly base?: Version;
  /** The versions that the remote has had after the base. */
  readonly between: () => Version[];
}

const NOTHING: Contents = { entries: new Map(), recipients: [] };

/** What a version holds, or nothing if no key on this machine opens it. */
export function readIfOpens(versions: Versions, version: Version): Promise<Contents | undefined> {
  return versions.read(version).catch((error: unknown) => {
    if (problemOf(error).reason === 'no-key') return undefined;
    throw error;
  });
}

export function isSameVersion(a: Version | undefined, b: Version | undefined): boolean {
  return a && b ? Buffer.compare(a.bytes, b.bytes) === 0 : a === b;
}

/** A key for people: its name first, since nobody knows a key by its fingerprint. */
export function keyName({ comment, fingerprint }: Pick<Recipient, 'comment' | 'fingerprint'>): string {
  return comment ? `${comment} (${fingerprint})` : fingerprint;
}

function fingerprintsIn({ recipients }: Contents): string[] {
  return recipients.map(({ fingerprint }) => fingerprint);
}

export class SyncMerger {
  /** The keys that the user has approved, with a flag or at a question. */
  readonly trust: string[];
  /** What the user should know about the last merge. */
  notes: Problem[] = [];
  contested: string[] = [];
  /** The entries of the machine's earlier store that gave way to the shared store's. */
  setAside: string[] = [];
  private readonly asked = new Set<string>();
  private readonly versions: Versions;

  constructor(
    private readonly app: App,
    private readonly target: SyncTarget,
    private readonly choices: Choices,
  ) {
    this.trust = [...choices.trust];
    this.versions = target.versions;
  }

  /** The version that both sides are to have. It has been opened, so a damaged or a clear file is never pushed. */
  async merge(sides: SyncSides, extra?: Version): Promise<Version> {
    [this.notes, this.contested] = [[], []];
    if (sides.theirs) await this.assertOpens(sides.theirs);
    const shared = await this.mergeSides(sides);
    const merged = shared && extra ? await this.takeIn(shared, extra) : (shared ?? extra);
    if (!merged)
      throw new InputError(`there is no store at ${this.versions.file}`, {
        reason: 'no-store',
        fixes: ['check the path'],
      });
    await this.versions.read(merged);
    if (!this.target.isReadOnly) await this.offerNewKeys(merged);
    return merged;
  }

  async changes(from: Version | undefined, to: Version): Promise<StoreChanges> {
    if (isSameVersion(from, to)) return changesBetween(NOTHING, NOTHING);
    const before = from && (await readIfOpens(this.versions, from));
    return changesBetween(before ?? NOTHING, await this.versions.read(to));
  }

  /** A machine that cannot open the remote's store must not push one of its own over it. */
  private async assertOpens(theirs: Version): Promise<void> {
    if (await readIfOpens(this.versions, theirs)) return;
    const also = this.target.isReadOnly ? ['--also'] : [];
    throw new ProblemError('locked', `no key on this machine opens ${theirs.name}`, {
      reason: 'no-key',
      fixes: [
        'if your key is in ssh-agent only, load it with ssh-add',
        {
          say: 'to ask to be let in, run',
          run: withRepository(['multi', 'join', this.versions.file, ...also]),
        },
      ],
    });
  }

  private async mergeSides(sides: SyncSides): Promise<Version | undefined> {
    const { ours, theirs, between } = sides;
    if (!theirs || (ours && isSameVersion(theirs, sides.base))) return ours;
    if (!ours || isSameVersion(ours, sides.base) || isSameVersion(ours, theirs)) return theirs;
    await this.offerNewKeys(theirs);
    // The base may be from before this machine was let in.
    const base = sides.base && (await readIfOpens(this.versions, sides.base)) ? sides.base : undefined;
    const drop = base ? await this.removedRemotely({ ours, theirs, base }, between) : [];
    return this.mergeTwo({ ours, theirs, base }, { trust: this.trust, drop });
  }

  /** The keys that look newly added here, though the remote has had them since the base and has removed them. */
  private async removedRemotely(
    { ours, theirs, base }: Record<'ours' | 'theirs' | 'base', Version>,
    between: SyncSides['between'],
  ): Promise<string[]> {
    const known = [await this.versions.read(theirs), await this.versions.read(base)].flatMap(fingerprintsIn);
    const added = fingerprintsIn(await this.versions.read(ours)).filter((one) => !known.includes(one));
    const had = added.length ? between().flatMap((one) => this.versions.fingerprints?.(one) ?? []) : [];
    return added.filter((one) => had.includes(one));
  }

  /** Another store gives its entries, and has no say in who can open this one. */
  private async takeIn(shared: Version, extra: Version): Promise<Version> {
    await this.offerNewKeys(shared);
    const [ours, theirs] = [await this.versions.read(shared), await this.versions.read(extra)];
    const approved = ours.recipients.filter(({ trusted }) => trusted).map(({ fingerprint }) => fingerprint);
    const rules = { now: Date.now(), keepDays: this.target.keepDays };
    const { entries, setAside } = behindShared(theirs.entries, ours.entries, rules);
    this.setAside = setAside.map(displayKey);
    return this.mergeTwo(
      { ours: shared, theirs: extra, theirEntries: entries },
      {
        trust: [...approved, ...this.trust],
        drop: fingerprintsIn(theirs).filter((one) => !fingerprintsIn(ours).includes(one)),
        onConflict: 'ours',
      },
    );
  }

  private async mergeTwo(
    sides: { ours: Version; theirs: Version; base?: Version; theirEntries?: Entries },
    { trust, drop, onConflict }: Pick<Choices, 'trust' | 'drop' | 'onConflict'>,
  ): Promise<Version> {
    const { choices, versions } = this;
    const { store, keepDays } = this.target;
    // The flags are for every store that is synced, and a merge refuses a key that it does not know.
    const known = [await versions.read(sides.ours), await versions.read(sides.theirs)].flatMap(
      fingerprintsIn,
    );
    const result = await mergeVersions(versions, {
      ...sides,
      trust: trust.filter((one) => known.includes(one)),
      drop: [...drop, ...choices.drop].filter((one) => known.includes(one)),
      onConflict: choices.onConflict ?? onConflict,
      now: Date.now(),
      keepDays,
      command: withRepository(commandOn(store, 'sync', ...choices.flags)),
    });
    if (!result) throw new Error('a merge in memory gave no result');
    this.notes.push(...mergeNotes(result, !!(sides.base ?? sides.theirEntries), store));
    this.contested.push(...result.contested);
    return { name: 'the merged store', bytes: result.bytes };
  }

  /** Opens a version, and at a terminal asks about each of its keys that this machine has not approved. */
  private async offerNewKeys(version: Version): Promise<void> {
    for (const key of (await this.versions.read(version)).recipients) {
      const { fingerprint, trusted } = key;
      const isDecided = [...this.trust, ...this.choices.drop, ...this.asked].includes(fingerprint);
      if (trusted || isDecided || !canAsk()) continue;
      this.asked.add(fingerprint);
      const what = key.returned ? 'was removed and is back' : 'is new to this machine';
      this.app.ui.note(`${this.versions.file} has a key that ${what}: ${keyName(key)}`);
      if (await askYesNo('Let that key read every secret that you save there?')) this.trust.push(fingerprint);
    }
  }
}
