import type {
  Backend,
  Change,
  Entries,
  Exposure,
  Finding,
  Reader,
  Recipients,
  Store,
  Versions,
} from '@git-credential-multi/core';
import { expandPath, messageOf, realPath } from '@git-credential-multi/core/kit';
import { DEFAULT_FILE } from './advice';
import { hintedFingerprints, saltFor } from './age/hints';
import { type Document, EMPTY_DOCUMENT, entriesByHost, entriesOf } from './document';
import { signsSteadily } from './identities/agent-identity';
import { Keyring } from './identities/keyring';
import { type Snapshot, StoreFile } from './store-file';

const maintenance = (): Promise<typeof import('./maintenance')> => import('./maintenance');

/** A request from git reads two hosts: its own and the wildcard. Only a caller that reads more gains from an index. */
const READS_BEFORE_INDEX = 2;

class EjsonStore implements Store {
  readonly id: string;
  readonly recipients: Recipients;
  readonly versions: Versions;
  private reads = 0;
  private seen?: Buffer;
  private index?: { document: Document; byHost: Map<string, Entries> };

  constructor(private readonly file: StoreFile) {
    this.id = `ejson:${realPath(file.path)}`;
    const keys = async (): Promise<Required<Recipients>> => (await maintenance()).recipientCommands(file);
    this.recipients = {
      list: async () => (await keys()).list(),
      mine: async () => (await keys()).mine(),
      add: async (publicKeys) => (await keys()).add(publicKeys),
      remove: async (fingerprint) => (await keys()).remove(fingerprint),
      trust: async (fingerprints) => (await keys()).trust(fingerprints),
      fingerprintsIn: async (publicKeys) => (await keys()).fingerprintsIn(publicKeys),
    };
    let loaded: Promise<Omit<Versions, 'file'>> | undefined;
    const versions = (): Promise<Omit<Versions, 'file'>> =>
      (loaded ??= maintenance().then(({ versionsOf }) => versionsOf(file)));
    this.versions = {
      file: file.path,
      fingerprints: ({ bytes }) => hintedFingerprints(Buffer.from(bytes)),
      read: async (version) => (await versions()).read(version),
      merge: async (merge) => (await versions()).merge(merge),
    };
  }

  async read(host: string): Promise<Entries> {
    const few = ++this.reads <= READS_BEFORE_INDEX;
    const snapshot = await (few ? this.file.loadHost(host) : this.file.load());
    if (!snapshot) return new Map();
    const { bytes, document } = snapshot;
    if (this.seen !== bytes) {
      this.seen = bytes;
      await this.letAgentIn(snapshot);
    }
    if (few) return entriesOf(document, host);
    if (this.index?.document !== document) this.index = { document, byHost: entriesByHost(document) };
    return this.index.byHost.get(host) ?? new Map();
  }

  async update(hosts: readonly string[], change: Change): Promise<void> {
    await (await maintenance()).update(this.file, hosts, change);
  }

  async hosts(): Promise<string[]> {
    return [...entriesByHost((await this.file.load())?.document ?? EMPTY_DOCUMENT).keys()];
  }

  async check(): Promise<Finding[]> {
    return (await maintenance()).checkHealth(this.file);
  }

  async readers(): Promise<Reader[]> {
    return (await maintenance()).otherReaders(this.file);
  }

  async exposures(): Promise<Exposure[]> {
    return (await maintenance()).exposuresIn((await this.file.load())?.document ?? EMPTY_DOCUMENT);
  }

  files(): string[] {
    return [this.file.path];
  }

  async upgrade(): Promise<{ backup: string } | undefined> {
    return (await maintenance()).upgrade(this.file);
  }

  async startAnew(): Promise<{ backup?: string }> {
    return (await maintenance()).startAnew(this.file);
  }

  /**
   * If the user typed the passphrase of a key that ssh-agent holds, this sets the store up for ssh-agent, so that
   * they need not type it again.
   */
  private async letAgentIn({ typed, opener, stanzas }: Snapshot): Promise<void> {
    const { key, fingerprint } = opener;
    if (this.file.context.readOnly) return;
    if (!typed || typeof key === 'string' || !signsSteadily(key) || saltFor(fingerprint, stanzas)) return;
    if (!(await this.file.keyring.inAgent((held) => held.fingerprint === fingerprint)).length) return;
    const { rewrite } = await maintenance();
    await rewrite(this.file, (draft) => draft).catch((error: unknown) => {
      this.file.context.trace(`the store was not set up for ssh-agent: ${messageOf(error)}`);
    });
  }
}

const backend: Backend<{ file?: string; key?: readonly string[]; 'key-env'?: string }> = {
  summary: 'An encrypted JSON file that your SSH key opens',
  options: {
    file: { short: 'f', value: 'FILE', path: true, description: `the store (default ${DEFAULT_FILE})` },
    key: {
      short: 'k',
      value: 'KEY',
      path: true,
      multiple: true,
      description: 'an SSH or age key file (default ~/.ssh/id_rsa, id_ed25519, id_ecdsa)',
    },
    'key-env': { value: 'NAME', variable: true, description: "a variable that holds a key's text" },
  },
  sessionVariables: ['SSH_AUTH_SOCK'],
  offline: true,
  open({ file = expandPath(DEFAULT_FILE), key = [], 'key-env': variable }, context) {
    const named = variable === undefined ? key : [`$${variable}`, ...key];
    return new EjsonStore(new StoreFile(file, new Keyring(named, context), context));
  },
};

export default backend;
