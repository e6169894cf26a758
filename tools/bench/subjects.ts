// What is measured: each helper in a HOME of its own, filled with the same logins.
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { rootCertificates } from 'node:tls';
import { Gnupg } from '../testing/gnupg';
import { Home, isInstalled } from '../testing/home';
import { startKeyring } from '../testing/keyring';
import { SecretsManager } from '../testing/secrets-manager';
import { credentialsFile, hostOf, keyringFile, passwordOf } from './logins';

export interface Subject {
  readonly name: string;
  readonly entries: number;
  readonly home: Home;
  /** The value of `credential.helper`. */
  readonly helper: string;
  /** The numbers of the logins that it is asked for, in turn. */
  readonly asked: readonly number[];
  readonly git: Git;
}

export interface Git {
  readonly path: string;
  readonly version: string;
  /** From 2.46 on, git hands a helper's state back to it. */
  readonly keepsState: boolean;
}

export function gitAt(path: string): Git {
  const version = /\d+\.\d+/.exec(execFileSync(path, ['--version'], { encoding: 'utf8' }))?.[0] ?? '';
  return { path, version, keepsState: version.localeCompare('2.46', 'en', { numeric: true }) >= 0 };
}

export const PEER_ENTRIES = 100;
export const BASELINE = 'git credential-store';
export const EMPTY_NODE = 'empty Node helper';
export const LIBSECRET = 'git-credential-libsecret';
export const WITH_CERTIFICATES = 'ejson with `NODE_EXTRA_CA_CERTS`';
export const WITH_SOURCE = ', and a source';

/** It takes a second, so a request that asked it would show. */
const SOURCE = ['--source', 'helper:!sleep 1; :'];

/** Git Credential Manager uses its keyring store only on a desktop, and must not ask a host which forge it is. */
const MANAGER_ENV = {
  DOTNET_ROOT: process.env.DOTNET_ROOT,
  DOTNET_SYSTEM_GLOBALIZATION_INVARIANT: '1',
  DISPLAY: ':none',
  GCM_CREDENTIAL_STORE: 'secretservice',
  GCM_PROVIDER: 'generic',
  GCM_ALLOW_WINDOWSAUTH: 'false',
  GCM_INTERACTIVE: 'never',
};

const KEYRING = ['dbus-daemon', 'gnome-keyring-daemon'];
const NEEDS: Record<string, string[]> = {
  ejson: ['ssh-keygen'],
  keychain: [...KEYRING, 'secret-tool'],
  gpg: ['gpg'],
  aws: [],
};
export const BACKENDS = Object.keys(NEEDS);

/** The first, a middle and the last login. */
const spread = (entries: number): number[] => [0, entries >> 1, entries - 1];

export class Bench {
  private readonly git = gitAt('git');
  private homes = 0;
  private readonly cleanups: (() => unknown)[] = [];

  constructor(
    private readonly folder: string,
    private readonly commands: string,
  ) {}

  home(): Home {
    return new Home(join(this.folder, `h${this.homes++}`), this.commands);
  }

  async close(): Promise<void> {
    for (const cleanup of this.cleanups.reverse()) await cleanup();
  }

  async peers(): Promise<Subject[]> {
    const subjects: Subject[] = [];
    const add = async (
      name: string,
      helper: string,
      needs: string[],
      fill: (home: Home) => unknown,
      asked = spread(PEER_ENTRIES),
    ): Promise<void> => {
      if (!isPresent(name, needs)) return;
      const home = this.home();
      await fill(home);
      subjects.push({ name, entries: PEER_ENTRIES, home, helper, asked, git: this.git });
    };
    const all = Array.from({ length: PEER_ENTRIES }, (_, n) => n);

    await add(BASELINE, 'store', [], (home) => home.write('.git-credentials', credentialsFile(PEER_ENTRIES)));
    const script = `#!/usr/bin/env node\nrequire('fs').writeSync(1, 'username=ann\\npassword=${passwordOf(0)}\\n');\n`;
    await add(
      EMPTY_NODE,
      'empty',
      [],
      () => writeFileSync(join(this.commands, 'git-credential-empty'), script, { mode: 0o755 }),
      [0],
    );
    const fillKeyring = async (home: Home, helper: string): Promise<void> => {
      await this.keyring(home);
      for (let n = 0; n < PEER_ENTRIES; n++) {
        await home.sh(
          'printf %s "$1" | git "credential-$2" store',
          `protocol=https\nhost=${hostOf(n)}\nusername=ann\npassword=${passwordOf(n)}\n`,
          helper,
        );
      }
    };
    await add(LIBSECRET, 'libsecret', [...KEYRING, LIBSECRET], (home) => fillKeyring(home, 'libsecret'));
    await add('Git Credential Manager', 'manager', [...KEYRING, 'git-credential-manager'], (home) => {
      Object.assign(home.env, MANAGER_ENV);
      return fillKeyring(home, 'manager');
    });
    // It has no `store`, and exits with an error on one.
    await add(
      'pass-git-helper',
      '!pass-git-helper 2>/dev/null',
      ['pass', 'pass-git-helper'],
      async (home) => {
        this.gnupg(home);
        home.write(
          '.config/pass-git-helper/git-pass-mapping.ini',
          all.map((n) => `[${hostOf(n)}]\ntarget=${hostOf(n)}\n`).join(''),
        );
        for (const n of spread(PEER_ENTRIES))
          await home.sh('printf "%s\\nann\\n" "$2" | pass insert -m "$1"', hostOf(n), passwordOf(n));
      },
    );
    return subjects;
  }

  /** One store of a backend, used without the agent and with it. */
  async ours(backend: string, entries: number): Promise<Subject[]> {
    if (!isPresent(backend, NEEDS[backend] ?? [])) return [];
    const home = this.home();
    const isKeychain = backend === 'keychain';
    if (isKeychain) home.write('.local/share/keyrings/bench.keyring', keyringFile(entries));
    const fillOptions = await this.prepare(backend, home);
    home.write('logins', credentialsFile(isKeychain ? 1 : entries));
    await home.sh('multi import logins --yes --backend "$@"', backend, ...fillOptions);
    // The daemon loads a keyring file at its first use, which for a large one takes longer than the helper waits.
    if (isKeychain) await home.sh('secret-tool lookup account "host:$1"', hostOf(1));
    // The same files with an agent's folder of their own, so that the first line finds no agent.
    const withAgent = new Home(home.path, this.commands);
    Object.assign(withAgent.env, home.env, { XDG_RUNTIME_DIR: home.path });
    this.cleanups.push(() => withAgent.sh('multi agent:stop'));
    const lineOf = async (where: Home, ...flags: string[]): Promise<string> => {
      await where.sh('multi setup --yes --backend "$@"', backend, ...flags);
      return (await where.sh('git config credential.helper && multi setup --undo >&2')).trim();
    };
    const subject = { entries, home, asked: spread(entries), git: this.git };
    const agent = { ...subject, home: withAgent };
    const company = new Home(home.path, this.commands);
    company.env.NODE_EXTRA_CA_CERTS = home.write('company.pem', rootCertificates.join('\n'));
    const variants = async (): Promise<Subject[]> => [
      { ...subject, home: company, name: WITH_CERTIFICATES, helper: await lineOf(home) },
      { ...subject, name: `ejson${WITH_SOURCE}`, helper: await lineOf(home, ...SOURCE) },
      {
        ...agent,
        name: `ejson with the agent${WITH_SOURCE}`,
        helper: await lineOf(withAgent, ...SOURCE, '--agent'),
      },
      { ...subject, name: 'ejson, `multi` by hand', helper: 'multi' },
      { ...agent, name: 'ejson, `multi --agent` by hand', helper: 'multi --agent' },
    ];
    return [
      { ...subject, name: backend, helper: await lineOf(home) },
      { ...agent, name: `${backend} with the agent`, helper: await lineOf(withAgent, '--agent') },
      ...(backend === 'ejson' && entries === PEER_ENTRIES ? await variants() : []),
    ];
  }

  /** Sets up what the backend needs, and gives any options that fill its store faster. */
  async prepare(backend: string, home: Home): Promise<string[]> {
    if (backend === 'ejson') await home.sh('mkdir .ssh && ssh-keygen -q -t ed25519 -N "" -f .ssh/id_ed25519');
    if (backend === 'keychain') await this.keyring(home);
    if (backend === 'gpg') return ['--key', this.gnupg(home).exportKey()];
    if (backend === 'aws') {
      const server = await SecretsManager.start();
      this.cleanups.push(() => server.close());
      Object.assign(home.env, server.env());
    }
    return [];
  }

  private async keyring(home: Home): Promise<void> {
    const keyring = await startKeyring(home.path);
    this.cleanups.push(() => keyring.stop());
    Object.assign(home.env, keyring.env);
  }

  private gnupg(home: Home): Gnupg {
    const gnupg = new Gnupg(home.path);
    this.cleanups.push(() => gnupg.stop());
    return gnupg;
  }
}

function isPresent(name: string, programs: readonly string[]): boolean {
  const missing = programs.filter((program) => !isInstalled(program));
  if (missing.length) console.error(`left out ${name}: ${missing.join(', ')} is not on PATH`);
  return !missing.length;
}
