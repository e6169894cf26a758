import { spawn } from 'node:child_process';
import { text } from 'node:stream/consumers';
import type { Home } from '../testing/home';

/** It only catches a hang. */
const DEADLINE_MS = 120_000;

/** Kills a process, or with a negative id a group. Says whether it was still there. */
export function kill(pid: number): boolean {
  try {
    return process.kill(pid, 'SIGKILL');
  } catch {
    return false;
  }
}

interface Ending {
  readonly code: number | null;
  readonly stdout: string;
  readonly stderr: string;
}

/** One run of an installed command, in a process group of its own. */
export class Job {
  readonly pid: number;
  readonly ended: Promise<Ending>;
  running = true;
  private shot = false;

  constructor(
    home: Pick<Home, 'path' | 'env'>,
    private readonly words: readonly [command: string, ...args: string[]],
    input = '',
  ) {
    const [command, ...args] = words;
    const child = spawn(command, args, { cwd: home.path, env: home.env, detached: true });
    if (!child.pid) throw new Error(`cannot run ${command}`);
    const pid = (this.pid = child.pid);
    const deadline = setTimeout(() => kill(-pid), DEADLINE_MS);
    child.stdin.on('error', () => undefined).end(input);
    const exit = new Promise<number | null>((done) => child.on('exit', done)).finally(() => {
      this.running = false;
      clearTimeout(deadline);
    });
    this.ended = Promise.all([exit, text(child.stdout), text(child.stderr)]).then(
      ([code, stdout, stderr]) => ({
        code,
        stdout,
        stderr,
      }),
    );
  }

  /** With `group`, its children die too. */
  kill(group: boolean): void {
    if (this.running) this.shot = kill(group ? -this.pid : this.pid);
  }

  /** Whether it finished its work. It throws if anything but `kill` kept it from that. */
  async acknowledged(): Promise<boolean> {
    const { code } = await this.ended;
    if (code === null && this.shot) return false;
    await this.output();
    return true;
  }

  /** Its stdout. It must succeed. */
  async output(): Promise<string> {
    const { code, stdout, stderr } = await this.ended;
    if (code === 0) return stdout;
    const how = code === null ? 'hung or crashed' : `exited with ${code}`;
    throw new Error(`${this.words.join(' ')} ${how}: ${stderr.trim()}`);
  }
}
