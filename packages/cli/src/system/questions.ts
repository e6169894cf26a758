import {
  decodeText,
  InputError,
  isStoreError,
  MAX_REQUEST_BYTES,
  printable,
  ProblemError,
} from '@git-credential-multi/core/internal/kit';
import { readStdin } from './stdio';
import { askAt, openTerminal, promptFor } from './terminal';

/** Whether a person is there to answer. */
export function canAsk(): boolean {
  return Boolean(process.stdin.isTTY && process.stderr.isTTY);
}

/** Reads one visible line. Call it only if `canAsk()`. */
export async function askLine(prompt: string): Promise<string> {
  const line = await promptFor(process.stdin, process.stderr.fd, printable(prompt), 'shown');
  if (line === undefined) throw new ProblemError('cancelled', 'cancelled', { reason: 'declined' });
  return line;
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
  if (!canAsk())
    throw new InputError(`there is no terminal on which to ask "${question}"`, {
      reason: 'no-terminal',
      fixes: ['pass --yes'],
    });
  if (!(await askYesNo(question, usual)))
    throw new ProblemError('cancelled', 'nothing was changed', { reason: 'declined' });
}

/** Reads a secret from a pipe, without its final line end, or else from a hidden prompt. */
export async function readSecret(prompt: string, fromStdin: boolean): Promise<string> {
  const secret =
    fromStdin && !process.stdin.isTTY
      ? decodeText(await readStdin(MAX_REQUEST_BYTES)).replace(/\r?\n$/, '')
      : await askHidden(prompt);
  // A script with an unset variable sends an empty secret, which must not replace a good one.
  if (!secret) throw new InputError('nothing was saved: the secret is empty');
  return secret;
}

/** What a careless copy may have added to a secret. A password can hold these, so it is only worth a warning. */
export function strayPartOf(secret: string): string | undefined {
  if (/^[\s\u200b]/.test(secret)) return 'starts with a space';
  if (/[\s\u200b]$/.test(secret)) return 'ends with a space';
  return secret.includes('\x1b') ? "holds a terminal's escape sequence" : undefined;
}

export async function askHidden(prompt: string): Promise<string> {
  const terminal = canAsk() ? openTerminal() : undefined;
  if (!terminal)
    throw new InputError('there is no terminal to ask for the secret', {
      reason: 'no-terminal',
      fixes: ['pipe it to --password-stdin'],
    });
  return askAt(terminal, prompt, 'hidden').catch((error: unknown) => {
    throw isStoreError(error)
      ? new ProblemError('cancelled', 'nothing was changed', { reason: 'declined' })
      : error;
  });
}
