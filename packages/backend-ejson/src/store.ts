import {
  type Change,
  type Entries,
  type Entry,
  type Finding,
  type Recipients,
  sameEntries,
  type Store,
  StoreError,
} from '@git-credential-multi/core';
import { displayKey, hostOf, isErasedKey, messageOf, realPath } from '@git-credential-multi/core/internal';
import { saltFor } from './age/hints';
import { type Document, EMPTY_DOCUMENT, entriesByHost, entriesOf } from './document';
import { checkHealth } from './health';
import { signsSteadily } from './identities/agent-identity';
import { keyCommands } from './key-commands';
import { assertAllTrusted } from './membership';
import type { Snapshot, StoreFile } from './store-file';
import { upgrade } from './upgrade';
import { rewrite } from './write';

/** A request reads its host and its wildcard. Whoever reads more is better served by an index. */
const READS_BEFORE_INDEX = 2;

export class EjsonStore implements Store {
  readonly id: string;
  readonly recipients: Recipients;
  private index?: { document: Document; reads: number; byHost?: Map<string, Entries> };

  constructor(private readonly file: StoreFile) {
    this.id = `ejson:${realPath(file.path)}`;
    this.recipients = keyCommands(file);
  }

  async read(host: string): Promise<Entries> {
    const snapshot = await this.file.load();
    if (!snapshot) return new Map();
    const { document } = snapshot;
    if (this.index?.document !== document) {
      this.index = { document, reads: 0 };
      await this.letAgentIn(snapshot);
    }
    if (++this.index.reads <= READS_BEFORE_INDEX) return entriesOf(document, host);
    return (this.index.byHost ??= entriesByHost(document)).get(host) ?? new Map();
  }

  async update(hosts: readonly string[], change: Change): Promise<void> {
    // Checked first, so that a change of nothing makes neither a store nor a key.
    if (!changed((await this.file.load())?.document ?? EMPTY_DOCUMENT, hosts, change)) return;
    await rewrite(this.file, (draft) => {
      const document = changed(draft.document, hosts, change);
      if (document) assertAllTrusted(this.file.path, draft);
      return document && { ...draft, document };
    });
  }

  async hosts(): Promise<string[]> {
    return [...entriesByHost((await this.file.load())?.document ?? EMPTY_DOCUMENT).keys()];
  }

  check(): Promise<Finding[]> {
    return checkHealth(this.file);
  }

  files(): string[] {
    return [this.file.path];
  }

  upgrade(): Promise<{ backup: string } | undefined> {
    return upgrade(this.file);
  }

  /** A user who typed a passphrase for a key that ssh-agent holds should not have to again. */
  private async letAgentIn({ typed, opener, stanzas }: Snapshot): Promise<void> {
    const { key, fingerprint } = opener;
    if (!typed || typeof key === 'string' || !signsSteadily(key) || saltFor(fingerprint, stanzas)) return;
    if (!(await this.file.keyring.inAgent()).some((held) => held.key.fingerprint === fingerprint)) return;
    await rewrite(this.file, (draft) => draft).catch((error: unknown) => {
      this.file.context.trace(`the store was not set up for ssh-agent: ${messageOf(error)}`);
    });
  }
}

/** The document after the change, or nothing if it is the same. Keys keep their place in the file. */
function changed(document: Document, hosts: readonly string[], change: Change): Document | undefined {
  const byHost = hosts.length > 1 ? entriesByHost(document) : undefined;
  let entries: Map<string, Entry> | undefined;
  for (const host of new Set(hosts)) {
    const current = byHost ? (byHost.get(host) ?? new Map<string, Entry>()) : entriesOf(document, host);
    const next = change(current, host);
    if (sameEntries(current, next)) continue;
    entries ??= new Map(document.entries);
    for (const key of current.keys()) if (!next.has(key)) entries.delete(key);
    for (const [key, entry] of next) {
      if (hostOf(key) !== host || (key.startsWith('$') && !isErasedKey(key))) {
        throw new StoreError(
          'invalid',
          `nothing was written: ${displayKey(key)} is not a key of the host ${host}`,
        );
      }
      entries.set(key, entry);
    }
  }
  return entries && { ...document, entries };
}
