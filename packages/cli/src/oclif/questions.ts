import { InputError, printable } from '@git-credential-multi/core/internal';
import { Flags } from '@oclif/core';
import { createInterface } from 'node:readline';
import { CommandError } from './failure';

export const YES_FLAG = Flags.boolean({ char: 'y', summary: 'answer yes instead of asking' });

/** Whether a person is there to answer. */
export function canAsk(): boolean {
  return Boolean(process.stdin.isTTY && process.stderr.isTTY);
}

/** Reads one visible line. Call it only if `canAsk()`. */
export async function askLine(prompt: string): Promise<string> {
  process.stderr.write(printable(prompt));
  // The terminal itself edits the line and turns Ctrl-C into a signal.
  const lines = createInterface({ input: process.stdin, terminal: false });
  for await (const line of lines) {
    lines.close();
    return line;
  }
  process.stderr.write('\n');
  throw new CommandError('cancelled', 'cancelled');
}

/** Asks a yes/no question. Enter gives `usual`. With nobody to ask, the answer is no. */
export async function askYesNo(question: string, usual = false): Promise<boolean> {
  while (canAsk()) {
    const reply = (await askLine(`${question} ${usual ? '[Y/n]' : '[y/N]'} `)).trim();
    if (!reply) return usual;
    if (/^(y|yes|n|no)$/i.test(reply)) return /^y/i.test(reply);
  }
  return false;
}

/** Returns only once the user has agreed, at the prompt or with --yes. */
export async function confirm(question: string, yes: boolean, usual = false): Promise<void> {
  if (yes) return;
  if (!canAsk()) throw new InputError(`there is no terminal to ask "${question}"; pass --yes`);
  if (!(await askYesNo(question, usual))) throw new CommandError('cancelled', 'nothing was changed');
}
