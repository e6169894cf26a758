import { fromBytes, toBytes } from '@git-credential-multi/core';
import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join, resolve } from 'node:path';
import { onTestFinished, vi } from 'vitest';

export interface RunOptions {
  input?: string | Uint8Array;
  /** Added to the sandbox's own. `undefined` removes a variable. */
  env?: NodeJS.ProcessEnv;
  cwd?: string;
}

/** Output is decoded with `fromBytes`, so every byte can be checked. */
export interface Result {
  code: number | null;
  stdout: string;
  stderr: string;
}

/** What "multi setup" starts its line with. */
export const SETUP_LINE =
  '!f() { l=$HOME/.local/share/git-credential-multi/launcher; [ ! -r "$l" ] || . "$l"; p=git-credential-multi; command -v $p >/dev/null && exec $p "$@"; case $* in *get) echo "$p is not installed" >&2;; esac; false; }; f';
/** Where "multi setup" notes its Node. */
export const NODE_NOTE = '.local/share/git-credential-multi/node-path';

type Fields = Record<string, string | string[] | undefined>;

/**
 * A throwaway HOME with the installed commands on PATH. Nothing of the real environment is in it, and its
 * processes have no terminal. Make it inside a test: it is removed when that test ends.
 */
export class Sandbox {
  readonly home = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'multi-')));
  readonly env: NodeJS.ProcessEnv = {
    HOME: this.home,
    PATH: [process.env.MULTI_TEST_BIN, process.env.PATH].join(delimiter),
    XDG_RUNTIME_DIR: this.path('run'),
    TMPDIR: this.path('tmp'),
    LANG: 'C.UTF-8',
    GIT_CONFIG_NOSYSTEM: '1',
    GIT_AUTHOR_NAME: 'Test',
    GIT_AUTHOR_EMAIL: 'test@h.test',
    GIT_COMMITTER_NAME: 'Test',
    GIT_COMMITTER_EMAIL: 'test@h.test',
    AWS_EC2_METADATA_DISABLED: 'true',
    GH_TELEMETRY: 'false',
    GLAB_CHECK_UPDATE: 'false',
    GLAB_SEND_TELEMETRY: 'false',
  };
  private readonly children = new Set<ChildProcessWithoutNullStreams>();

  constructor() {
    for (const folder of ['run', 'tmp']) fs.mkdirSync(this.path(folder), { mode: 0o700 });
    onTestFinished(async () => {
      for (const child of this.children) child.kill('SIGKILL');
      // An agent ends by itself once its socket is gone. A shell or a refresher may still write a file as it ends.
      await vi.waitFor(() => fs.rmSync(this.home, { recursive: true, force: true }), { timeout: 10_000 });
    });
  }

  path(...parts: string[]): string {
    return resolve(this.home, ...parts);
  }

  /** Gives the absolute path. */
  write(name: string, content: string | Uint8Array, mode = 0o600): string {
    fs.mkdirSync(dirname(this.path(name)), { recursive: true, mode: 0o700 });
    fs.writeFileSync(this.path(name), typeof content === 'string' ? toBytes(content) : content, { mode });
    return this.path(name);
  }

  read(name: string): string {
    return fromBytes(fs.readFileSync(this.path(name)));
  }

  exists(name: string): boolean {
    return fs.existsSync(this.path(name));
  }

  /** Copies the installed product into `folder`, for a test that changes it. Gives the folder of its programs. */
  copyProduct(folder: string): string {
    const root = join(fs.realpathSync(join(process.env.MULTI_TEST_BIN ?? '', 'multi')), '../../../..');
    for (const part of ['cli/dist', 'cli/package.json', 'backend-ejson/dist', 'backend-ejson/package.json'])
      fs.cpSync(join(root, 'packages', part), this.path(folder, 'packages', part), { recursive: true });
    fs.symlinkSync(join(root, 'node_modules'), this.path(folder, 'node_modules'));
    return this.path(folder, 'packages/cli/dist');
  }

  /** Writes an executable sh script, and gives its path. */
  script(name: string, body: string): string {
    return this.write(name, `#!/bin/sh\n${body}\n`, 0o700);
  }

  /** Starts a process in a session and process group of its own. It is killed when the test ends. */
  start(
    command: string,
    args: readonly string[],
    { env, cwd = '.' }: RunOptions = {},
  ): ChildProcessWithoutNullStreams {
    const child = spawn(command, args, { env: { ...this.env, ...env }, cwd: this.path(cwd), detached: true });
    this.children.add(child);
    child.on('exit', () => this.children.delete(child));
    // A process may exit before it has read its input.
    child.stdin.on('error', () => undefined);
    return child;
  }

  run(command: string, args: readonly string[] = [], options: RunOptions = {}): Promise<Result> {
    const child = this.start(command, args, options);
    const { input = '' } = options;
    child.stdin.end(typeof input === 'string' ? toBytes(input) : input);
    const [stdout, stderr]: [Buffer[], Buffer[]] = [[], []];
    child.stdout.on('data', (chunk: Buffer) => stdout.push(chunk));
    child.stderr.on('data', (chunk: Buffer) => stderr.push(chunk));
    return new Promise((done, fail) => {
      child.on('error', fail).on('close', (code) => {
        done({ code, stdout: fromBytes(Buffer.concat(stdout)), stderr: fromBytes(Buffer.concat(stderr)) });
      });
    });
  }

  /** Runs a command that must succeed, and gives its stdout. */
  async must(command: string, args: readonly string[] = [], options?: RunOptions): Promise<string> {
    const { code, stdout, stderr } = await this.run(command, args, options);
    if (code !== 0) throw new Error(`${command} ${args.join(' ')} exited with ${code}:\n${stderr}${stdout}`);
    return stdout;
  }

  /** Runs the helper as git would. The request is for https://h.test unless `fields` says otherwise. */
  async helper(
    args: readonly string[],
    fields: Fields = {},
    options?: RunOptions,
  ): Promise<Result & { reply: Fields }> {
    const input = Object.entries<Fields[string]>({ protocol: 'https', host: 'h.test', ...fields })
      .flatMap(([name, value]) => [value ?? []].flat().map((one) => `${name}=${one}\n`))
      .join('');
    const result = await this.run('git-credential-multi', args, { input, ...options });
    const reply: Fields = {};
    for (const [, name = '', value = ''] of result.stdout.matchAll(/([^=]*)=([^\n]*)\n/g)) {
      reply[name] = name.endsWith('[]') ? [reply[name] ?? [], value].flat() : value;
    }
    return { ...result, reply };
  }

  /** Makes a key pair with ssh-keygen, and gives the private key's path. `args` come last, so they can set `-N`. */
  async sshKey(name = '.ssh/id_ed25519', ...args: string[]): Promise<string> {
    fs.mkdirSync(dirname(this.path(name)), { recursive: true, mode: 0o700 });
    await this.must('ssh-keygen', [
      '-q',
      '-t',
      'ed25519',
      '-N',
      '',
      '-C',
      'test',
      '-f',
      this.path(name),
      ...args,
    ]);
    return this.path(name);
  }
}
