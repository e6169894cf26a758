// An example backend. It keeps entries unencrypted, in one private file of $XDG_RUNTIME_DIR. On Linux that
// folder is in memory and is emptied when the user logs out, which suits a machine that should keep nothing.
import {
  type Backend,
  type Entry,
  readFileIfExists,
  replaceFile,
  sameEntries,
  type Store,
  StoreError,
  withLock,
} from '@git-credential-multi/core';
import { isAbsolute, join } from 'node:path';

/** The file holds lists of pairs, since a host or a key such as `__proto__` is no safe name in an object. */
interface Stored {
  readonly version: number;
  readonly hosts: [host: string, entries: [key: string, entry: Entry][]][];
}

type Hosts = Map<string, ReadonlyMap<string, Entry>>;

function load(file: string): Hosts {
  const bytes = readFileIfExists(file);
  if (!bytes) return new Map();
  try {
    const { version, hosts } = JSON.parse(bytes.toString()) as Stored;
    if (version === 1) return new Map(hosts.map(([host, entries]) => [host, new Map(entries)]));
  } catch {
    // The parser's message quotes the file, so it must not be passed on.
  }
  throw new StoreError('corrupt', `${file} is damaged or comes from a newer version`, {
    reason: 'damaged',
    fixes: [{ say: 'to start again, run', run: ['rm', file] }],
  });
}

function save(file: string, hosts: Hosts): void {
  const stored: Stored = { version: 1, hosts: [...hosts].map(([host, entries]) => [host, [...entries]]) };
  replaceFile(file, Buffer.from(JSON.stringify(stored)));
}

function openFile(file: string): Store {
  return {
    id: `ramdisk:${file}`,
    read: async (host) => load(file).get(host) ?? new Map(),
    hosts: async () => [...load(file).keys()],
    files: () => [file],

    update: (hosts, change) =>
      withLock(`${file}.lock`, async () => {
        const all = load(file);
        let changed = false;
        for (const host of hosts) {
          const current = all.get(host) ?? new Map<string, Entry>();
          const next = change(current, host);
          changed ||= !sameEntries(current, next);
          if (next.size) all.set(host, next);
          else all.delete(host);
        }
        if (changed) save(file, all);
      }),

    async check() {
      try {
        return [
          { id: 'store-opens', level: 'ok', message: `${file} can be read; hosts in it: ${load(file).size}` },
        ];
      } catch (error) {
        const { message, fixes } = (error as StoreError).problem ?? { message: (error as Error).message };
        return [{ id: 'unreadable', level: 'error', message, fixes }];
      }
    },
  };
}

const backend: Backend<{ dir?: string }> = {
  summary: 'A file in memory, gone when you log out',
  options: {
    dir: { value: 'DIR', path: true, description: 'a folder on a RAM disk (default XDG_RUNTIME_DIR)' },
  },
  environment: ['XDG_RUNTIME_DIR'],
  open({ dir = process.env.XDG_RUNTIME_DIR }) {
    // Git runs the helper inside a repository, and a relative folder would be a part of that.
    if (!dir || !isAbsolute(dir)) {
      throw new StoreError('invalid', 'XDG_RUNTIME_DIR names no folder', {
        reason: 'bad-option',
        fixes: ['name one on a RAM disk with --dir'],
      });
    }
    return openFile(join(dir, 'git-credentials.json'));
  },
};

export default backend;
