import { execFile } from 'node:child_process';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { promisify } from 'node:util';

/** A throwaway HOME. Its environment is bare: NODE_EXTRA_CA_CERTS alone would add to every start of Node. */
export class Home {
  readonly env: NodeJS.ProcessEnv;

  constructor(
    readonly path: string,
    commands: string,
  ) {
    mkdirSync(path, { recursive: true, mode: 0o700 });
    this.env = {
      HOME: path,
      PATH: [commands, dirname(process.execPath), process.env.PATH].join(delimiter),
      GIT_CONFIG_NOSYSTEM: '1',
      GIT_TERMINAL_PROMPT: '0',
      AWS_EC2_METADATA_DISABLED: 'true',
    };
  }

  write(name: string, text: string): string {
    const file = join(this.path, name);
    mkdirSync(dirname(file), { recursive: true, mode: 0o700 });
    writeFileSync(file, text, { mode: 0o600 });
    return file;
  }

  /** Runs a script that must succeed, and gives its stdout. */
  async sh(script: string, ...args: string[]): Promise<string> {
    const running = promisify(execFile)('sh', ['-ec', script, 'sh', ...args], {
      cwd: this.path,
      env: this.env,
      maxBuffer: 2 ** 28,
    });
    running.child.stdin?.end();
    return (await running).stdout;
  }
}

export function isInstalled(program: string): boolean {
  return (process.env.PATH ?? '').split(delimiter).some((folder) => existsSync(join(folder, program)));
}
