import { mkdirSync, mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Home } from '../testing/home';
import { Gnupg } from '../testing/gnupg';
import { type Keyring, startKeyring } from '../testing/keyring';
import { SecretsManager } from '../testing/secrets-manager';
import { Job } from './job';
import { Ledger, type Passwords } from './ledger';

export const BACKENDS = ['ejson', 'gpg', 'keychain', 'aws'] as const;
export type Backend = (typeof BACKENDS)[number];

/** Every password starts with it. */
export const MARK = 'Cl3arT3xtPassw0rd';

export interface Subject {
  readonly backend: Backend;
  /** Its backend's option and that option's value. */
  readonly words: readonly [string, string];
  readonly ledger: Ledger;
}

export interface Write {
  readonly key: string;
  readonly password: string;
  readonly operation: 'store' | 'erase';
}

/** A throwaway HOME, which also holds TMPDIR and the runtime folder, with the services that its stores need. */
export class World {
  readonly home: Home;
  /** The store of each backend that is in use. */
  readonly subjects = new Map<Backend, Subject>();
  /** How long the last lone write to each backend took. */
  readonly writeMs = new Map<Backend, number>();
  aws?: SecretsManager;
  private gnupg?: Gnupg;
  private keyring?: Keyring;
  private gitExecPath?: string;
  private made = 0;

  /** Whoever makes it must `close` it. */
  constructor(commands: string) {
    this.home = new Home(realpathSync(mkdtempSync(join(tmpdir(), 'multi-faults-'))), commands);
    for (const folder of ['run', 'tmp', 'stores']) mkdirSync(this.path(folder), { mode: 0o700 });
    Object.assign(this.home.env, { XDG_RUNTIME_DIR: this.path('run'), TMPDIR: this.path('tmp') });
    this.home.write('.gitconfig', '[user]\nname = Test\nemail = test@h.test\n');
  }

  path(...parts: string[]): string {
    return join(this.home.path, ...parts);
  }

  async newSubject(backend: Backend): Promise<Subject> {
    const name = `${backend}${++this.made}`;
    const path = this.path('stores', name);
    const subject = (...words: [string, string]): Subject => ({ backend, words, ledger: new Ledger() });
    this.gitExecPath ??= (await this.home.sh('git --exec-path')).trim();
    switch (backend) {
      case 'ejson':
        return subject('-f', path);
      case 'gpg':
        this.gnupg ??= new Gnupg(this.home.path);
        this.home.write(`stores/${name}/.gpg-id`, `${this.gnupg.fingerprint}\n`);
        await this.home.sh('git init -q --template= "$1"', path);
        return subject('--dir', path);
      case 'keychain':
        this.keyring ??= await startKeyring(this.home.path);
        Object.assign(this.home.env, this.keyring.env);
        return subject('--service', name);
      case 'aws':
        this.aws ??= await SecretsManager.start();
        Object.assign(this.home.env, this.aws.env());
        return subject('--prefix', `${name}/`);
    }
  }

  helper({ backend, words }: Subject, flags: readonly string[], operation: string, input: string): Job {
    // With it the helper takes itself for git's child and tries the short ways. Without it, the job's process is Node.
    const GIT_EXEC_PATH = flags.includes('--no-agent') ? undefined : this.gitExecPath;
    return new Job(
      { path: this.home.path, env: { ...this.home.env, GIT_EXEC_PATH } },
      ['git-credential-multi', '--backend', backend, ...words, ...flags, operation],
      input,
    );
  }

  multi(...args: string[]): Job {
    return new Job(this.home, ['multi', ...args]);
  }

  /** Reads the whole store in a new process. */
  async read({ backend, words }: Subject): Promise<Passwords> {
    const job = this.multi('export', '--backend', backend, ...words);
    if ((await job.ended).stderr.includes('has no entries to export')) return new Map();
    const entries = Object.entries(JSON.parse(await job.output()) as Record<string, { password: string }>);
    return new Map(entries.map(([key, { password }]) => [key, password]));
  }

  async close(): Promise<void> {
    this.aws?.close();
    this.gnupg?.stop();
    await this.keyring?.stop();
    // An agent ends by itself once its socket is gone.
    rmSync(this.home.path, { recursive: true, force: true, maxRetries: 5 });
  }
}
