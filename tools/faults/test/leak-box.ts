import { NODE_NOTE, type RunOptions, Sandbox } from '@git-credential-multi/testing';
import { readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { expect } from 'vitest';
import { filesWithMark, holdsMark } from '../marks';

/** It starts and ends each secret, so that a message which quotes only a few characters is caught too. */
export const MARK = 'Zq7Xk9Wv2';

export const marked = (middle: string): string => `${MARK}${middle}${MARK}`;

export interface Step extends RunOptions {
  /** It was asked for the secret, so its stdout must hold it. */
  reveals?: boolean;
  /** It must fail. Without this it must succeed. */
  fails?: boolean;
}

/** A sandbox that traces, sees every child process, and looks for the mark after each command. */
export class LeakBox extends Sandbox {
  /** Holds the spies, and what the user keeps in clear text. It is not searched. */
  readonly outside = new Sandbox();
  /** The command line of each child so far. */
  readonly spawned: string[] = [];
  private seen = 0;

  constructor() {
    super();
    const { outside } = this;
    const log = outside.write('spawns', '');
    const preload = outside.write('spy.cjs', readFileSync(join(__dirname, 'spawn-spy.cjs')));
    // These see what the sh script starts. The arguments of `multi` itself are the user's own doing.
    for (const program of ['git', 'node', 'cat']) {
      outside.script(
        `spies/${program}`,
        `case $1 in */multi | */ejson) ;; *) printf '%s\\n\\000' "${program} $*
$(export -p)" >>'${log}' ;; esac
export NODE_OPTIONS='--require "${preload}"'
exec "$(PATH='${this.env.PATH}' && command -v ${program})" "$@"`,
      );
    }
    outside.script('spies/git-credential-cache', 'exec git credential-cache "$@"');
    Object.assign(this.env, {
      PATH: [outside.path('spies'), this.env.PATH].join(delimiter),
      // Git puts this folder first on its helpers' PATH, and the real one has a git of its own.
      GIT_EXEC_PATH: outside.path('spies'),
      NODE_OPTIONS: `--require "${preload}"`,
      MULTI_TRACE: '1',
      GIT_ASKPASS: 'false',
    });
  }

  /** Runs a command, and gives the places where the mark has turned up. */
  async leaksOf(command: string, args: string[], step: Step = {}) {
    if (this.exists(NODE_NOTE)) this.write(NODE_NOTE, `${this.outside.path('spies/node')}\n`);
    const result = await this.run(command, args, step);
    const children = this.outside.read('spawns').split('\0').slice(this.seen, -1);
    this.seen += children.length;
    this.spawned.push(...children.map((child) => child.split('\n')[0]));
    const leaks = [
      ...(holdsMark(result.stderr, MARK) ? ['stderr'] : []),
      ...(holdsMark(result.stdout, MARK) && !step.reveals ? ['stdout'] : []),
      ...children.filter((child) => holdsMark(child, MARK)).map((child) => `child ${child.split('\n')[0]}`),
      ...filesWithMark(this.home, MARK).map((path) => `file ${path}`),
    ];
    return { ...result, leaks };
  }

  /** Runs a command that must leak nothing. Its outcome is checked too, to be sure of the path that it took. */
  async step(command: string, args: string[], step: Step = {}) {
    const result = await this.leaksOf(command, args, step);
    const story = `${command} ${args.join(' ')}\n${result.stderr}${result.stdout}`;
    expect.soft(result.leaks, story).toEqual([]);
    expect.soft(result.code !== 0, story).toBe(step.fails ?? false);
    if (step.reveals) expect.soft(holdsMark(result.stdout, MARK), story).toBe(true);
    return result;
  }
}
