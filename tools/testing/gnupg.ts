import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const ALGORITHMS = {
  cv25519: ['ed25519', 'cv25519'],
  rsa: ['rsa2048', 'rsa2048'],
  p256: ['nistp256', 'nistp256'],
  brainpool: ['brainpoolP256r1', 'brainpoolP256r1'],
  secp256k1: ['secp256k1', 'secp256k1'],
} as const;

export interface KeyOptions {
  email?: string;
  algorithm?: keyof typeof ALGORITHMS;
  passphrase?: string;
}

export interface GnupgOptions extends KeyOptions {
  /** The path of the pinentry program. With none, a prompt fails instead of opening a window. */
  pinentry?: string;
}

/**
 * A throwaway GnuPG home with one key, and a pass store for that key. Both are at their default places
 * under `home`, so a process needs only HOME to find them. Call `stop` before removing `home`.
 */
export class Gnupg {
  readonly gnupgHome: string;
  readonly store: string;
  readonly fingerprint: string;

  constructor(
    readonly home: string,
    options: GnupgOptions = {},
  ) {
    this.gnupgHome = join(home, '.gnupg');
    this.store = join(home, '.password-store');
    for (const folder of [this.gnupgHome, this.store]) mkdirSync(folder, { recursive: true, mode: 0o700 });
    // The lowest count, since the agent otherwise spends seconds on calibrating one.
    const settings = [
      's2k-count 65536',
      'disable-scdaemon',
      `pinentry-program ${options.pinentry ?? '/bin/false'}`,
    ];
    writeFileSync(join(this.gnupgHome, 'gpg-agent.conf'), `${settings.join('\n')}\n`);
    try {
      this.fingerprint = this.addKey(options);
    } catch (error) {
      this.stop();
      throw error;
    }
    // All that `pass init` does to an empty store.
    writeFileSync(join(this.store, '.gpg-id'), `${this.fingerprint}\n`);
  }

  /** Runs gpg, which must succeed, and gives its stdout. */
  gpg(args: readonly string[], input?: string | Uint8Array): Buffer {
    return this.run('gpg', ['--batch', '--yes', '--pinentry-mode', 'loopback', ...args], input);
  }

  /** Makes a key with a subkey for encryption, and gives its fingerprint. A key with a passphrase is left locked. */
  addKey({ email = 'ann@h.test', algorithm = 'cv25519', passphrase = '' }: KeyOptions = {}): string {
    const [primary, subkey] = ALGORITHMS[algorithm];
    const make = ['--passphrase', passphrase, '--status-fd', '1'];
    const status = this.gpg([...make, '--quick-generate-key', `Test <${email}>`, primary, 'sign', 'never']);
    const fingerprint = /KEY_CREATED \w (\w+)/.exec(status.toString())?.[1] ?? '';
    this.gpg([...make, '--quick-add-key', fingerprint, subkey, 'encrypt', 'never']);
    if (passphrase) this.lock();
    return fingerprint;
  }

  /** Writes a secret key to a file for `--key`, and gives the file's path. */
  exportKey({ name = 'key.asc', id = this.fingerprint, passphrase = '' } = {}): string {
    const path = join(this.home, name);
    const key = this.gpg(['--passphrase', passphrase, '--armor', '--export-secret-keys', id]);
    writeFileSync(path, key, { mode: 0o600 });
    if (passphrase) this.lock();
    return path;
  }

  /** Makes gpg-agent forget its passphrases. */
  lock(): void {
    this.run('gpgconf', ['--reload', 'gpg-agent']);
  }

  /** Ends this home's gpg-agent. */
  stop(): void {
    this.run('gpgconf', ['--kill', 'all']);
  }

  private run(program: string, args: readonly string[], input?: string | Uint8Array): Buffer {
    const env = { PATH: process.env.PATH, HOME: this.home, GNUPGHOME: this.gnupgHome };
    return execFileSync(program, args, { env, input, stdio: 'pipe' });
  }
}
