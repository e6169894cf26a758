import { decodeText, InputError, isStoreError, MAX_REQUEST_BYTES } from '@git-credential-multi/core/internal';
import { CommandError } from '../oclif/failure';
import { canAsk } from '../oclif/questions';
import { readStdin } from '../user/stdin';
import { askHidden, openTerminal } from '../user/terminal';

/** A secret from a pipe, less one final line end, or from a hidden prompt. */
export async function readSecret(prompt: string, fromStdin: boolean): Promise<string> {
  const secret =
    fromStdin && !process.stdin.isTTY
      ? decodeText(await readStdin(MAX_REQUEST_BYTES)).replace(/\r?\n$/, '')
      : await ask(prompt);
  // An unset variable in a script gives this, and would replace a good secret.
  if (!secret) throw new InputError('nothing was saved: the secret is empty');
  return secret;
}

async function ask(prompt: string): Promise<string> {
  const terminal = canAsk() ? openTerminal() : undefined;
  if (!terminal)
    throw new InputError('there is no terminal to ask for the secret; pipe it to --password-stdin');
  return askHidden(terminal, prompt).catch((error: unknown) => {
    throw isStoreError(error) ? new CommandError('cancelled', 'nothing was changed') : error;
  });
}
