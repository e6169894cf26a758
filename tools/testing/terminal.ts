import type { ChildProcessWithoutNullStreams } from 'node:child_process';
import { stripVTControlCharacters } from 'node:util';
import { vi } from 'vitest';
import type { RunOptions, Sandbox } from './sandbox';

/** Runs a shell command on a real pseudo-terminal, through `script`. A test needs that program. */
export class Terminal {
  /** Everything that was shown, with its colours and cursor movements. */
  raw = '';
  readonly exitCode: Promise<number | null>;
  private readonly child: ChildProcessWithoutNullStreams;
  private seen = 0;

  constructor(box: Sandbox, command: string, options: RunOptions = {}) {
    const line = `stty cols 120 rows 40; ${command}`;
    const args =
      process.platform === 'linux' ? ['-qec', line, '/dev/null'] : ['-q', '/dev/null', 'sh', '-c', line];
    this.child = box.start('script', args, {
      ...options,
      env: { TERM: 'xterm', SHELL: '/bin/sh', ...options.env },
    });
    this.child.stdout.setEncoding('utf8').on('data', (text: string) => (this.raw += text));
    this.exitCode = new Promise((done) => this.child.on('close', done));
  }

  get screen(): string {
    return stripVTControlCharacters(this.raw).replaceAll('\r', '');
  }

  /** Waits until `prompt` shows, past what earlier calls saw, and then types `keys`. Enter is `\r`. */
  async answer(prompt: string, keys: string): Promise<void> {
    const shown = (): number => {
      const at = this.screen.indexOf(prompt, this.seen);
      if (at < 0) throw new Error(`"${prompt}" did not show. The screen holds:\n${this.screen}`);
      return at + prompt.length;
    };
    this.seen = await vi.waitFor(shown, { timeout: 60_000, interval: 20 });
    this.child.stdin.write(keys);
  }
}
