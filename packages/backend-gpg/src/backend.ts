import type {
  Backend,
  Change,
  Context,
  Entries,
  Finding,
  Reader,
  Recipients,
  Store,
} from '@git-credential-multi/core';
import { assertNotMissing, startAnew } from './absence';
import { errorWithDir } from './advice';
import { entryFile, hostFolder, listHosts, namesOf } from './folders';
import { type Options, type Parts, partsOf } from './parts';

class PassStore implements Store {
  readonly id: string;
  readonly hasDeadlines = true;
  readonly recipients: Recipients;
  private readonly parts: Parts;

  constructor(options: Options, context: Context) {
    this.parts = partsOf(options, context);
    this.id = `gpg:${this.parts.root}`;
    const keys = (): Promise<typeof import('./recipient-commands')> => import('./recipient-commands');
    const leaveToPass = async (): Promise<never> => this.fail((await keys()).managedByPass(this.parts));
    this.recipients = {
      list: async () => (await keys()).list(this.parts),
      trust: async (ids) => (await keys()).trust(this.parts, ids),
      mine: leaveToPass,
      add: leaveToPass,
      remove: leaveToPass,
    };
  }

  async read(host: string): Promise<Entries> {
    assertNotMissing(this.parts);
    return (await this.parts.reader.read(host).catch(this.fail)).entries;
  }

  async update(hosts: readonly string[], change: Change): Promise<void> {
    assertNotMissing(this.parts);
    await (await import('./update')).update(this.parts, hosts, change).catch(this.fail);
  }

  async hosts(): Promise<string[]> {
    assertNotMissing(this.parts);
    return listHosts(this.parts.root);
  }

  async check(): Promise<Finding[]> {
    return (await import('./health')).checkHealth(this.parts);
  }

  async readers(hosts: readonly string[]): Promise<Reader[]> {
    const names = await (await import('./recipients')).otherReaders(this.parts, hosts);
    return names.map((name) => ({ name }));
  }

  files(host: string): string[] {
    const { root } = this.parts;
    try {
      // `pass edit` can rewrite a file in place, which leaves its folder as it was.
      return [hostFolder(root, host), ...namesOf(root, host).map((name) => entryFile(root, host, name))];
    } catch {
      // The read will report it.
      return [hostFolder(root, host)];
    }
  }

  async startAnew(): Promise<{ backup?: string }> {
    startAnew(this.parts);
    return {};
  }

  private readonly fail = (error: unknown): never => {
    throw errorWithDir(this.parts.options.dir, error);
  };
}

const backend: Backend<Options> = {
  summary: 'a pass store: one OpenPGP file for each entry',
  options: {
    dir: {
      description: 'the pass store (default PASSWORD_STORE_DIR, or ~/.password-store)',
      value: 'DIR',
      path: true,
    },
    recipient: {
      description: 'encrypt to this key instead of those in .gpg-id; may repeat',
      value: 'ID',
      multiple: true,
    },
    key: {
      description: 'use this exported secret key instead of the gpg program',
      value: 'FILE',
      path: true,
    },
    'gpg-program': {
      description: 'the gpg to run: a name on PATH, or a full path (default gpg)',
      value: 'PROGRAM',
    },
  },
  environment: ['PASSWORD_STORE_*', 'GNUPGHOME'],
  pathVariables: ['PASSWORD_STORE_DIR', 'GNUPGHOME'],
  // GNOME's pinentry shows its dialog through the bus.
  sessionVariables: ['DBUS_SESSION_BUS_ADDRESS'],
  programs: ['gpg'],
  offline: true,
  open: (options, context) => new PassStore(options, context),
};

export default backend;
