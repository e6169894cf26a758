import { type ChildProcess, execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { vi } from 'vitest';

/** Gitea does not run as root. */
const USER = process.getuid?.() === 0 ? { uid: 65_534, gid: 65_534 } : {};

/** The folder of conda-forge's Gitea, which has a current git beside it. */
function giteaFolder(): string {
  const found = (process.env.PATH ?? '').split(delimiter).find((one) => fs.existsSync(join(one, 'gitea')));
  return dirname(fs.realpathSync(join(found ?? '', 'gitea')));
}

/** Puts that git on a sandbox's PATH, right after the product. */
export function useCurrentGit({ env }: { env: NodeJS.ProcessEnv }): void {
  env.PATH = env.PATH?.replace(delimiter, `${delimiter}${giteaFolder()}${delimiter}`);
}

export async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

/** It contacts nothing, and hashes passwords quickly. */
function configFor(port: number, publicOrigin: string): string {
  return `[server]
HTTP_ADDR = 127.0.0.1
HTTP_PORT = ${port}
ROOT_URL = ${publicOrigin}/
DISABLE_SSH = true
OFFLINE_MODE = true
LFS_START_SERVER = true
[database]
DB_TYPE = sqlite3
SQLITE_JOURNAL_MODE = WAL
SQLITE_TIMEOUT = 30000
[security]
INSTALL_LOCK = true
PASSWORD_HASH_ALGO = pbkdf2_v1
[cron.update_checker]
ENABLED = false
[actions]
ENABLED = false
[log]
LEVEL = Warn
`;
}

/** A real Gitea on loopback. It takes seconds to start, so a test file shares one. */
export class Gitea {
  private server?: ChildProcess;
  private readonly folder = fs.mkdtempSync(join(tmpdir(), 'multi-gitea-'));
  private readonly options = {
    ...USER,
    cwd: this.folder,
    env: {
      HOME: this.folder,
      USER: 'gitea',
      GITEA_WORK_DIR: this.folder,
      PATH: [giteaFolder(), process.env.PATH].join(delimiter),
    },
  };

  private constructor(readonly origin: string) {}

  /** `publicOrigin` is the address of a reverse proxy, which Gitea then puts in its links. */
  static async start(publicOrigin?: string): Promise<Gitea> {
    const port = await freePort();
    const gitea = new Gitea(`http://127.0.0.1:${port}`);
    const config = join(gitea.folder, 'app.ini');
    fs.writeFileSync(config, configFor(port, publicOrigin ?? gitea.origin));
    if (USER.uid) for (const path of [gitea.folder, config]) fs.chownSync(path, USER.uid, USER.gid);
    await gitea.run('migrate');
    gitea.server = spawn('gitea', ['--config', config, 'web'], { ...gitea.options, stdio: 'ignore' });
    await vi.waitFor(() => fetch(`${gitea.origin}/api/v1/version`), { timeout: 120_000, interval: 100 });
    return gitea;
  }

  async stop(): Promise<void> {
    if (this.server?.kill('SIGKILL')) await once(this.server, 'exit');
    fs.rmSync(this.folder, { recursive: true, force: true, maxRetries: 5 });
  }

  private async run(...args: string[]): Promise<void> {
    await promisify(execFile)('gitea', ['--config', join(this.folder, 'app.ini'), ...args], this.options);
  }

  passwordOf(user: string): string {
    return `password-of-${user}`;
  }

  async addUser(user: string): Promise<void> {
    const details = [`--username=${user}`, `--password=${this.passwordOf(user)}`, `--email=${user}@h.test`];
    await this.run('admin', 'user', 'create', ...details, '--must-change-password=false');
  }

  /** Calls the API with a user's password. The call must succeed. */
  async api<T = unknown>(user: string, method: string, path: string, body?: object): Promise<T> {
    const response = await fetch(`${this.origin}/api/v1/${path}`, {
      method,
      headers: {
        authorization: `Basic ${btoa(`${user}:${this.passwordOf(user)}`)}`,
        'content-type': 'application/json',
      },
      body: body && JSON.stringify(body),
    });
    const text = await response.text();
    if (!response.ok) throw new Error(`${method} ${path} gave ${response.status}: ${text}`);
    return (text ? JSON.parse(text) : undefined) as T;
  }

  async addToken(
    user: string,
    scopes = ['write:repository', 'read:user'],
  ): Promise<{ id: number; sha1: string }> {
    return this.api(user, 'POST', `users/${user}/tokens`, { name: crypto.randomUUID(), scopes });
  }
}
