import { Gnupg, Sandbox } from '@git-credential-multi/testing';
import { readdirSync, statSync } from 'node:fs';
import { onTestFinished } from 'vitest';

export const FOLDER = '.password-store/git/@multi/h.test';
export const MODES = ['gpg', '--key'];

/** A sandbox with a gpg key and a pass store. In the mode `--key`, the helper uses an export of that key. */
export class PassBox extends Sandbox {
  gnupg;
  key;
  args;

  constructor(mode = 'gpg', options = {}) {
    super();
    this.gnupg = new Gnupg(this.home, options);
    onTestFinished(() => this.gnupg.stop());
    this.key = mode === '--key' ? this.gnupg.exportKey({ passphrase: options.passphrase }) : undefined;
    this.args = ['--backend', 'gpg', '--no-agent', ...(this.key ? ['--key', this.key] : [])];
  }

  get(fields = {}, options = {}) {
    return this.helper([...this.args, 'get'], fields, options);
  }

  store(fields = {}, options = {}) {
    return this.helper([...this.args, 'store'], { username: 'ann', password: 'one', ...fields }, options);
  }

  erase(fields = {}, options = {}) {
    return this.helper([...this.args, 'erase'], fields, options);
  }

  pass(...args) {
    return this.must('pass', args);
  }

  insert(name, input) {
    return this.must('pass', ['insert', '--multiline', '--force', name], { input });
  }

  /** Runs `pass edit` with a sed script as the editor. */
  edit(name, script) {
    const EDITOR = this.script('editor', 'sed "$SCRIPT" "$1" >"$1.new" && mv "$1.new" "$1"');
    return this.must('pass', ['edit', name], { env: { EDITOR, SCRIPT: script } });
  }

  list(folder = FOLDER) {
    return readdirSync(this.path(folder)).sort();
  }

  /** Every file of the store, with what changes when it is written. */
  revision() {
    return readdirSync(this.gnupg.store, { recursive: true })
      .sort()
      .map((name) => [name, statSync(this.path(this.gnupg.store, name), { bigint: true }).ctimeNs]);
  }

  /** The addresses of the keys that a file is encrypted to. */
  async readersOf(file) {
    const status = await this.must('gpg', ['--status-fd', '1', '--list-only', '--decrypt', file]);
    const ids = [...status.matchAll(/ENC_TO (\w+)/g)].map(([, id]) => id);
    return [
      ...this.gnupg
        .gpg(['--list-keys', ...ids])
        .toString()
        .matchAll(/<(.*)>/g),
    ]
      .map(([, email]) => email)
      .sort();
  }
}
