// What the tests do as a user: run the helper, make keys and start ssh-agent.
import { type Result, type RunOptions, Sandbox } from '@git-credential-multi/testing';
import { generateKeyPairSync } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { expect, vi } from 'vitest';
import backend from '../src/backend';

export const STORE = '.credentials.json.enc';
export const CLEAR = '.credentials.json';
export const SECRET = 'sëcret-7c1f';
export const PASSPHRASE = 'open sésame';
export const SILENT = { code: 0, stdout: '', stderr: '' };

export class User extends Sandbox {
  /** Saves ann's login for h.test, as git would. */
  store(args: string[] = [], fields = {}, options?: RunOptions) {
    const login = { username: 'ann', password: SECRET, ...fields };
    return this.helper(['--no-agent', ...args, 'store'], login, options);
  }

  get(args: string[] = [], fields = {}, options?: RunOptions) {
    return this.helper(['--no-agent', ...args, 'get'], fields, options);
  }

  async expectOpens(args: string[] = [], options?: RunOptions) {
    expect(await this.get(args, {}, options)).toMatchObject({ stderr: '', reply: { password: SECRET } });
  }

  async expectRoundTrip(args: string[] = [], options?: RunOptions) {
    expect(await this.store(args, {}, options)).toMatchObject(SILENT);
    await this.expectOpens(args, options);
  }

  bytes(name = STORE) {
    return readFileSync(this.path(name));
  }

  /** The store in this process, for checks that would take too many processes. */
  open(keys: string | string[], askPassphrase = () => Promise.reject<string>(new Error('asked'))) {
    const context = { configDir: this.path('config'), warn() {}, trace() {}, askPassphrase };
    return backend.open({ file: this.path(STORE), key: [keys].flat().map((key) => this.path(key)) }, context);
  }

  /** Makes a key with a passphrase. One round of hashing keeps the tests quick. */
  lockedKey(name?: string, ...args: string[]) {
    return this.sshKey(name, '-a', '1', '-N', PASSPHRASE, ...args);
  }

  /** Writes the RSA key as ssh-keygen does by default, or as `args` say, with its `.pub` file. */
  async rsaKey(name = '.ssh/id_rsa', ...args: string[]) {
    const path = this.write(name, rsaPem());
    this.write(`${name}.pub`, await this.must('ssh-keygen', ['-y', '-f', path]));
    await this.must('ssh-keygen', ['-p', '-a', '1', '-N', '', '-f', path, ...args]);
    return path;
  }

  async fingerprint(key: string) {
    return (await this.must('ssh-keygen', ['-l', '-f', key])).split(' ')[1] ?? '';
  }

  /** An SSH_ASKPASS that notes each prompt, and whether the store was locked then. */
  askpass(answer = PASSPHRASE): RunOptions {
    this.write('answer', `${answer}\n`);
    const note = `[ -d ~/${STORE}.lock ] && printf 'under the lock: '; printf '%s\\n' "$1" | head -1`;
    return { env: { SSH_ASKPASS: this.script('askpass', `{ ${note}; } >>~/prompts; cat ~/answer`) } };
  }

  /** The prompts since the last call. */
  prompts() {
    const shown = this.exists('prompts') ? this.read('prompts').split('\n').filter(Boolean) : [];
    this.write('prompts', '');
    return shown;
  }

  /** Starts a real ssh-agent for every later command. It asks its owner through `askpass()`. */
  async startSshAgent() {
    const socket = this.path('run/ssh-agent');
    this.start('ssh-agent', ['-D', '-a', socket], {
      env: { SSH_ASKPASS: this.path('askpass'), SSH_ASKPASS_REQUIRE: 'force' },
    });
    await vi.waitUntil(() => this.exists(socket), { timeout: 60_000 });
    this.env.SSH_AUTH_SOCK = socket;
  }

  async sshAdd(...args: string[]) {
    await this.must('ssh-add', args, { env: { ...this.askpass().env, SSH_ASKPASS_REQUIRE: 'force' } });
    this.prompts();
  }
}

const rsaPems = new Map<number, string>();

/** A PKCS#1 key. They are slow to make, so a test file has one of each size. */
export function rsaPem(bits = 2048): string {
  const make = () => generateKeyPairSync('rsa', { modulusLength: bits }).privateKey;
  const pem = rsaPems.get(bits) ?? make().export({ type: 'pkcs1', format: 'pem' }).toString();
  rsaPems.set(bits, pem);
  return pem;
}

export function ed25519Pem(): string {
  return generateKeyPairSync('ed25519').privateKey.export({ type: 'pkcs8', format: 'pem' }).toString();
}

/** A failure is one line on stderr, without the secret, and nothing on stdout. */
export function expectRefusal(result: Result, message: string | RegExp, code = 1) {
  expect(result.stderr).toMatch(message);
  expect(result).toMatchObject({ code, stdout: '', stderr: expect.stringMatching(/^[\w-]+: .*\n$/) });
  expect(result.stderr).not.toContain(SECRET);
}
