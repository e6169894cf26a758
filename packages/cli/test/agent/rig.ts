import { NODE_NOTE, Sandbox } from '@git-credential-multi/testing';
import { expect, vi } from 'vitest';

export const PASSPHRASE = 'pass phrase ü';

/** A sandbox where real git calls the helper, and where each start of Node by the helper is counted. */
export class AgentBox extends Sandbox {
  constructor(public line = 'multi --agent') {
    super();
    this.script('spy/node', `echo >>"${this.path('starts')}"; exec "${process.execPath}" "$@"`);
    this.env.PATH = `${this.path('spy')}:${this.env.PATH}`;
    this.env.GIT_ASKPASS = 'false';
  }

  /** Gives the user a key with a passphrase, and a way to be asked for it that counts the prompts. */
  async withPassphrase() {
    await this.sshKey('.ssh/id_ed25519', '-a', '1', '-N', PASSPHRASE);
    this.write('prompts', '');
    this.env.SSH_ASKPASS = this.script('askpass', `echo >>"$HOME/prompts"; echo '${PASSPHRASE}'`);
  }

  get prompts() {
    return this.read('prompts').length;
  }

  async git(action, fields = {}, { line = this.line, ...options } = {}) {
    this.write('starts', '');
    if (this.exists(NODE_NOTE)) this.write(NODE_NOTE, `${this.path('spy/node')}\n`);
    const input = Object.entries({ protocol: 'https', host: 'h.test', ...fields })
      .map(([name, value]) => `${name}=${value}\n`)
      .join('');
    const result = await this.run(
      'git',
      ['-c', 'credential.helper=', '-c', `credential.helper=${line}`, 'credential', action],
      {
        input,
        ...options,
      },
    );
    return {
      ...result,
      password: /(?:^|\n)password=([^\n]*)/.exec(result.stdout)?.[1],
      nodeStarts: this.read('starts').length,
    };
  }

  async save(password, fields = {}, options = {}) {
    expect((await this.git('approve', { username: 'ann', password, ...fields }, options)).code).toBe(0);
  }

  async password(fields = {}, options = {}) {
    return (await this.git('fill', fields, options)).password;
  }

  /** Waits for the answer to come without Node. On a busy machine the agent may hand a first read to Node. */
  async expectShortcut(password, fields = {}, options = {}) {
    for (let attempt = 0; attempt < 5; attempt++) {
      const result = await this.git('fill', fields, options);
      expect(result.password).toBe(password);
      if (result.nodeStarts === 0) return;
    }
    throw new Error('every request started Node');
  }

  get folder() {
    return this.path('run', 'git-credential-multi');
  }

  get pid() {
    return this.exists(`${this.folder}/agent`) ? parseInt(this.read(`${this.folder}/agent`), 10) : undefined;
  }

  ended(pid) {
    return vi.waitFor(
      async () =>
        expect((await this.run('ps', ['-o', 'stat=', '-p', String(pid)])).stdout).toMatch(/^(Z.*\n)?$/),
      {
        timeout: 60_000,
        interval: 100,
      },
    );
  }
}
