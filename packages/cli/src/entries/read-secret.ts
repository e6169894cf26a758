import { decodeText, InputError, isStoreError, MAX_REQUEST_BYTES } from '@git-credential-multi/core/internal';
import { CommandError } from '../oclif/failure';
import { canAsk } from '../oclif/questions';
import { askHidden, openTerminal } from '../user/terminal';

/** All of stdin, as text. */
export async function readStdin(): Promise<string> {
  let bytes = Buffer.alloc(0);
  for await (const chunk of process.stdin as AsyncIterable<Buffer>) {
    bytes = Buffer.concat([bytes, chunk]);
    if (bytes.length > MAX_REQUEST_BYTES)
      throw new InputError('stdin holds more than 1 MiB; check what is piped in');
  }
  return decodeText(bytes);
}

/** A secret from a pipe, less one final line end, or from a hidden prompt. */
export async function readSecret(prompt: string, fromStdin: boolean): Promise<string> {
  const secret =
    fromStdin && !process.stdin.isTTY ? (await readStdin()).replace(/\r?\n$/, '') : await ask(prompt);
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
