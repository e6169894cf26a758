import type { Context, Entries, Entry, Fix } from '@git-credential-multi/core';
import { mapFewAtOnce } from '@git-credential-multi/core/kit';
import { passFix } from './advice';
import type { Cipher } from './cipher';
import { type Snapshot, takeSnapshot } from './folders';
import { type Contents, OUR_LINE, parseContents } from './format';
import { displayName, fitsHost, keyOfName } from './names';

export interface EntryFile extends Contents {
  readonly name: string;
  readonly ciphertext: Buffer;
}

/** One host's folder, as it was read. */
export interface HostState {
  readonly snapshot: Snapshot;
  /** The file that stands for each key. */
  readonly files: ReadonlyMap<string, EntryFile>;
  readonly entries: Entries;
}

function renaming(say: string, host: string, name: string): Fix {
  return passFix(say, 'mv', displayName(host, name), displayName(host, 'KEY'));
}

/** Reads a host's folder afresh each time, but decrypts the same bytes once: that can take a smartcard's touch. */
export class Reader {
  private readonly decrypted = new Map<string, EntryFile[]>();
  private readonly warned = new Set<string>();

  constructor(
    private readonly root: string,
    private readonly cipher: () => Promise<Cipher>,
    private readonly context: Pick<Context, 'warn' | 'trace'>,
  ) {}

  async read(host: string): Promise<HostState> {
    const snapshot = takeSnapshot(this.root, host);
    const files = new Map<string, EntryFile>();
    // Two machines that sync can each make a file for one key. The newest counts.
    const age = ({ entry }: EntryFile): number =>
      entry ? -(Date.parse(entry.$saved ?? '') || Number.MAX_VALUE) : 0;
    for (const file of (await this.decrypt(host, snapshot)).toSorted((a, b) => age(a) - age(b))) {
      const { name, origin } = file;
      const key = keyOfName(name) ?? origin?.key;
      const twin = key === undefined ? undefined : files.get(key);
      if (key === undefined) {
        this.ignore(
          host,
          name,
          `it has lost its "${OUR_LINE}" line`,
          renaming('name it for its key with', host, name),
        );
      } else if (origin && (origin.host !== host || origin.key !== key)) {
        this.ignore(
          host,
          name,
          'it was saved for another key',
          `to use it here, delete its "${OUR_LINE}" line`,
        );
      } else if (twin) {
        this.ignore(
          host,
          name,
          `${displayName(host, twin.name)} has the same key`,
          passFix('remove one, as with', 'rm', displayName(host, name)),
        );
      } else {
        files.set(key, file);
      }
    }
    const entries = new Map<string, Entry>();
    for (const [key, { entry }] of files) if (entry) entries.set(key, entry);
    return { snapshot, files, entries };
  }

  private async decrypt(host: string, snapshot: Snapshot): Promise<EntryFile[]> {
    const known = new Map(this.decrypted.get(host)?.map((file) => [file.name, file]));
    const files: EntryFile[] = [];
    const unknown: [string, Buffer][] = [];
    for (const [name, ciphertext] of snapshot) {
      const file = known.get(name);
      if (!fitsHost(name, host))
        this.ignore(
          host,
          name,
          'its name does not spell a key for that host',
          renaming('rename it with', host, name),
        );
      else if (file?.ciphertext.equals(ciphertext)) files.push(file);
      else unknown.push([name, ciphertext]);
    }
    const fresh = await mapFewAtOnce(
      unknown,
      async ([name, ciphertext]) => {
        const label = displayName(host, name);
        this.context.trace(`decrypting ${label}`);
        const plaintext = await (await this.cipher()).decrypt(ciphertext, label);
        return { name, ciphertext, ...parseContents(plaintext, label) };
      },
      { firstAlone: true },
    );
    const all = [...files, ...fresh].sort((a, b) => (a.name < b.name ? -1 : 1));
    this.decrypted.set(host, all);
    return all;
  }

  private ignore(host: string, name: string, why: string, fix: Fix): void {
    const message = `ignoring ${displayName(host, name)}: ${why}`;
    if (!this.warned.has(message)) this.context.warn(message, { reason: 'ignored-file', fixes: [fix] });
    this.warned.add(message);
  }
}
