// A change as data. A command works out a plan, and `apply` carries it out.
import type { Change, Entries, Entry } from '@git-credential-multi/core';
import type { ConfigEdit, GitConfig } from '../git/config';
import type { OpenStore } from '../stores/open-store';
import type { EarlierLogin } from './sources/earlier-logins';
import type { ImportSource } from './sources/source';

/** Entries that a store gains, or that change in it. */
export interface StoreEdit {
  readonly store: OpenStore;
  /** The hosts that it is about, each with what it held when the plan was made. */
  readonly seen: ReadonlyMap<string, Entries>;
  readonly change: Change;
  /** The keys that must read back as the plan has them, because their originals may be removed next. */
  readonly verify?: readonly string[];
}

/** Entries that a store loses for good. One that has changed since the plan saw it stays. */
export interface StoreRemoval {
  readonly store: OpenStore;
  /** The hosts that it is about, each with what it held when the plan was made. */
  readonly seen: ReadonlyMap<string, Entries>;
  readonly keys: ReadonlySet<string>;
  /** By default, an entry is unchanged if all its fields are equal. */
  readonly isUnchanged?: (seen: Entry, held: Entry) => boolean;
  /** The store that received the entries. Nothing is removed until it is proved to be a different store. */
  readonly movedTo?: OpenStore;
}

/** A plaintext file whose logins the plan has put into a store. */
export interface ImportedFile {
  readonly source: ImportSource;
  readonly isDeleted: boolean;
}

/** The steps of a change, in the order in which they run. All that adds comes before all that removes. */
export interface Plan {
  /** Proves that a new helper line works, before anything depends on it. */
  readonly testLine?: () => Promise<void>;
  readonly write?: StoreEdit;
  readonly config?: readonly ConfigEdit[];
  /** Switches Docker to another credential store. It runs after `write`, so the logins are already there. */
  readonly dockerConfig?: () => Promise<void>;
  /** Ends a login at its server. */
  readonly revoke?: () => Promise<void>;
  /** Erases a login in the other helpers that would give it to git again. */
  readonly signOut?: () => Promise<void>;
  readonly removal?: StoreRemoval;
  readonly files?: readonly ImportedFile[];
  /**
   * Config edits that run last. After a crash, a second run needs the lines that they remove to find the remaining
   * work.
   */
  readonly lastConfig?: readonly ConfigEdit[];
  /** Whether git's merge drivers are added for the stores on our lines, or removed for those that left them. */
  readonly drivers?: 'add' | 'remove';
  /**
   * What to do if git would get another answer for some URL: `keep` refuses, and `report` names the URL. A command
   * whose purpose is to change an answer, such as `multi rm`, leaves this out.
   */
  readonly answers?: 'keep' | 'report';
  /** What other programs' helpers hold, for that comparison. */
  readonly otherLogins?: readonly EarlierLogin[];
}

/** The states in which a crash could leave a plan: one partial plan for each step. The last is the whole plan. */
export function stagesOf(plan: Plan): Plan[] {
  const steps = (['write', 'config', 'removal', 'files', 'lastConfig'] as const).filter(
    (step) => [plan[step] ?? []].flat().length,
  );
  return steps.map((_, at) => Object.fromEntries(steps.slice(0, at + 1).map((step) => [step, plan[step]])));
}

/** Git's config once the plan is carried out. */
export function configAfter(git: GitConfig, { config = [], lastConfig = [] }: Plan): GitConfig {
  return git.with([...config, ...lastConfig]);
}
