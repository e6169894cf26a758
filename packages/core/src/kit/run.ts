import { spawn } from 'node:child_process';
import { dirname } from 'node:path';
import { errnoOf, messageOf, StoreError } from './errors';
import { MAX_FILE_BYTES } from './files';
import { programPath } from './program';

const DEADLINE_SECONDS = 30;
const PROMPT_DEADLINE_SECONDS = 300;
const LINGER_MS = 200;

export interface RunOptions {
  /** Its stdin. A secret goes here, and never into an argument or a variable. */
  readonly input?: Buffer;
  readonly env?: NodeJS.ProcessEnv;
  /** It may wait for a person, so its default deadline is 5 minutes. */
  readonly prompts?: boolean;
  /** How long it may take. The default is 30 seconds. */
  readonly deadlineSeconds?: number;
  /** It may leave a process behind that holds its output open, as a git hook can. */
  readonly lingers?: boolean;
  /**
   * Lets the program finish even if our process group is killed. A killed git would leave a lock that blocks later
   * commits.
   */
  readonly survives?: boolean;
  /** What to try if the program is not installed. */
  readonly ifMissing: string;
}

export interface Outcome {
  readonly code: number;
  readonly stdout: Buffer;
  readonly stderr: string;
}

/**
 * Runs a program with its own pipes, because our stdin and stdout belong to git. It resolves for any exit code. It
 * rejects with an `unreachable` error if the program is missing, misses its deadline or prints more than 64 MiB.
 */
export function runProgram(program: string, args: readonly string[], options: RunOptions): Promise<Outcome> {
  const { input, env, prompts, lingers, survives, ifMissing } = options;
  const { deadlineSeconds = prompts ? PROMPT_DEADLINE_SECONDS : DEADLINE_SECONDS } = options;
  return new Promise((resolve, reject) => {
    // A program that may prompt is not detached, since Ctrl-C has to reach it. On Windows, detaching would open a
    // console.
    const detached = survives && !prompts && process.platform !== 'win32';
    // Our current folder is the user's repository. The program runs elsewhere, so that files there cannot affect it.
    const cwd = dirname(process.execPath);
    const child = spawn(programPath(program), args, { env, detached, cwd, windowsHide: true });
    const release = (): void => {
      clearTimeout(deadline);
      child.stdout.destroy();
      child.stderr.destroy();
    };
    const fail = (problem: string, ...fixes: string[]): void => {
      // A detached program has its own process group, so its children are ended with it.
      if (detached && child.pid && child.exitCode === null && !child.signalCode) process.kill(-child.pid);
      else child.kill();
      release();
      reject(new StoreError('unreachable', `${program} ${problem}`, { fixes }));
    };
    const late = (): void =>
      fail(`did not finish in ${deadlineSeconds} s`, `see whether another ${program} is stuck`);
    const deadline = setTimeout(late, deadlineSeconds * 1000);
    const [stdout, stderr]: [Buffer[], Buffer[]] = [[], []];
    let size = 0;
    const collect = (chunks: Buffer[]) => (chunk: Buffer) => {
      if ((size += chunk.length) > MAX_FILE_BYTES) fail('printed more than the limit of 64 MiB');
      else chunks.push(chunk);
    };
    child.stdout.on('data', collect(stdout));
    child.stderr.on('data', collect(stderr));
    // A program that fails early does not read its input, and its exit code says so.
    child.stdin.on('error', () => undefined).end(input);

    child.on('error', (error) => {
      if (errnoOf(error) === 'ENOENT') fail('is not on PATH', ifMissing);
      else fail(`cannot be run: ${messageOf(error)}`);
    });
    if (lingers) child.on('exit', () => setTimeout(release, LINGER_MS).unref());
    child.on('close', (code, signal) => {
      if (code === null) return fail(`was ended by ${signal}`);
      release();
      resolve({ code, stdout: Buffer.concat(stdout), stderr: Buffer.concat(stderr).toString() });
    });
  });
}
