import type { RunOptions } from '@git-credential-multi/testing';
import { join } from 'node:path';
import { MultiBox } from '../commands/rig';

/** The line that the first release of `multi setup` appended. */
export const RELEASED_LINE =
  '!f() { l=$HOME/.local/share/git-credential-multi/launcher; [ ! -r "$l" ] || . "$l"; git-credential-multi "$@"; }; f --backend ejson';

/** A machine whose system config names helpers, as on macOS and under Git for Windows. */
export class Laptop extends MultiBox {
  constructor(...systemHelpers: string[]) {
    super();
    const system = `[credential]\n${systemHelpers.map((value) => `\thelper = ${value}\n`).join('')}`;
    Object.assign(this.env, {
      GIT_CONFIG_NOSYSTEM: undefined,
      GIT_CONFIG_SYSTEM: this.write('etc/gitconfig', system),
      PATH: `${this.path('bin')}:${this.env.PATH}`,
      DOTNET_ROOT: process.env.DOTNET_ROOT,
      DOTNET_SYSTEM_GLOBALIZATION_INVARIANT: '1',
      // Git Credential Manager would otherwise look for each test host on the network.
      GCM_AUTODETECT_TIMEOUT: '0',
    });
    this.install('osxkeychain', `exec '${process.execPath}' '${join(__dirname, 'osxkeychain.cjs')}' "$@"`);
  }

  /** Installs a helper that is an sh script. */
  install(name: string, body: string): void {
    this.script(`bin/git-credential-${name}`, body);
  }

  config(...words: string[]): Promise<string> {
    return this.must('git', ['config', '--global', ...words]);
  }

  /** Has git save a login, or erase it. `url` holds the user. */
  credential(operation: 'approve' | 'reject', url: string, password: string, options?: RunOptions) {
    return this.run('git', ['credential', operation], {
      input: `url=${url}\npassword=${password}\n`,
      ...options,
    });
  }

  /** What a git command does when the server takes its login. Gives what git got. */
  async succeed(url: string): Promise<string | undefined> {
    const { stdout } = await this.run(
      'sh',
      ['-c', 'git credential fill | tee got | git credential approve; cat got'],
      {
        input: `url=${url}\n`,
      },
    );
    return /^username=(.*)\npassword=(.*)$/m.exec(stdout)?.slice(1).join(':');
  }

  /** The secrets in our own store, by key. */
  async stored(...flags: string[]): Promise<Record<string, string>> {
    const { stdout } = await this.multi(['export', ...flags]);
    const entries = Object.entries(JSON.parse(stdout || '{}')).filter(([key]) => !key.startsWith('$'));
    return Object.fromEntries(entries.map(([key, { password }]) => [key, password]));
  }

  /** The secrets in the stand-in keychain, as `username:password`. */
  get keychain(): string[] {
    return JSON.parse(this.read('keychain.json')).map(({ username, password }) => `${username}:${password}`);
  }

  /** The operations that the keychain has been asked for since this was last read. */
  keychainCalls(): string[] {
    const calls = this.exists('keychain.log') ? this.read('keychain.log').split('\n').slice(0, -1) : [];
    this.write('keychain.log', '');
    return calls;
  }

  async setUp(...flags: string[]): Promise<string> {
    return this.must('multi', ['setup', '--yes', ...flags]);
  }

  /** `multi login` with a token, for a server that is not there. */
  login(url: string, token: string): Promise<string> {
    return this.must('multi', ['login', url, '--forge', 'generic', '--no-check'], { input: token });
  }

  /** The ids of doctor's warnings and errors. */
  async warnings(cwd?: string): Promise<string[]> {
    const { findings } = JSON.parse((await this.multi('doctor --json', { cwd })).stdout);
    return findings.flatMap(({ id, level }) => (level === 'ok' ? [] : id));
  }
}

/** A token that states its end, in seconds from now. */
export function jwt(seconds: number): { token: string; end: string } {
  const exp = Math.floor(Date.now() / 1000) + seconds;
  const parts = [{ alg: 'RS256' }, { exp }].map((part) =>
    Buffer.from(JSON.stringify(part)).toString('base64url'),
  );
  return { token: `${parts.join('.')}.c2ln`, end: String(exp) };
}
