import { Terminal } from '@git-credential-multi/testing';
import { expect } from 'vitest';
import type { MultiBox } from './rig';

export const sh = (box: MultiBox, script: string, cwd?: string) => box.must('sh', ['-ec', script], { cwd });

/** Runs a command on a terminal, where the user agrees to everything. */
export async function paste(box: MultiBox, command: string, cwd?: string): Promise<void> {
  const terminal = new Terminal(box, command, { cwd });
  await terminal.answer('', 'y\r'.repeat(3));
  expect(await terminal.exitCode, `${command}\n${terminal.screen}`).toBe(0);
}

export interface Mending {
  /** The command that reports it. */
  by?: string;
  cwd?: string;
  /** What the user puts for a placeholder, or does after the command. */
  fill?: (command: string) => string;
  /** Which of the quoted commands. */
  pick?: number;
}

/** Pastes the fix of the one finding that has this id. A report without --json is searched for these words. */
export async function expectMended(
  box: MultiBox,
  problem: string,
  { by = 'multi doctor', cwd, fill = String, pick = 0 }: Mending = {},
) {
  const fixes = async () => {
    if (by.startsWith('multi doctor') && /^[a-z-]+$/.test(problem)) {
      const { findings } = JSON.parse((await box.run('sh', ['-c', `${by} --json`], { cwd })).stdout);
      return findings.flatMap(({ id, level, fix }) => (id === problem && level !== 'ok' ? fix : []));
    }
    const { stdout } = await box.run('sh', ['-c', by], { cwd });
    return [...stdout.matchAll(/^(?:warning|error) +(.*)\n +fix: (.*)/gm)].flatMap(([, message, fix]) =>
      message.includes(problem) ? fix : [],
    );
  };
  const found = await fixes();
  expect(found).toHaveLength(1);
  const command = [...found[0].matchAll(/"([^"]*)"/g)][pick]?.[1] ?? found[0];
  await paste(box, fill(command), cwd);
  expect(await fixes(), command).toEqual([]);
}

/** The first command that a message offers. */
export function fixIn(message: string): string {
  return /"((?:multi|git|env) [^"]*)"/.exec(message)?.[1] ?? `false no fix in ${message}`;
}
