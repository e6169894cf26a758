import { readFileIfExists } from '@git-credential-multi/core';
import {
  decodeText,
  expandPath,
  InputError,
  MAX_REQUEST_BYTES,
  printable,
} from '@git-credential-multi/core/internal';
import { Args } from '@oclif/core';
import { existsSync } from 'node:fs';
import { recipientsOf, recipientTable } from '../../entries/recipients';
import { StoreCommand } from '../../oclif/store-command';
import { readStdin } from '../../user/stdin';

async function publicKeysIn(given: string): Promise<string> {
  if (given === '-') return decodeText(await readStdin(MAX_REQUEST_BYTES));
  const bytes = existsSync(expandPath(given)) ? readFileIfExists(expandPath(given)) : undefined;
  if (bytes) return decodeText(bytes);
  if (/^[.~/]|^\S*\.(pub|asc|keys|txt)$/.test(given))
    throw new InputError(`there is no file ${given}; check the path`);
  return given;
}

export class KeysAdd extends StoreCommand {
  static override summary = 'Let another key open a store';
  static override description = 'Whoever holds that key can then read every secret in the store.';
  static override examples = [
    'multi keys:add ~/Downloads/laptop.pub',
    'multi keys:add "$(cat bob.pub)"',
    'multi keys:add - < team.keys',
  ];
  static override args = {
    key: Args.string({
      required: true,
      ignoreStdin: true,
      description: 'a public key, a file of them, or - for stdin',
    }),
  };
  // A pasted key without quotes arrives as several words.
  static override strict = false;

  async run(): Promise<void> {
    const { argv, flags } = await this.parse(KeysAdd);
    const words = argv as string[];
    const givens = words.every((word) => existsSync(word)) ? words : [words.join(' ')];
    const text = (await Promise.all(givens.map(publicKeysIn))).join('\n');
    const store = this.store(flags);
    const added = await recipientsOf(store).add(text);
    const id = printable(store.id);
    this.log(
      added.length ? `${id} now also opens with:\n${recipientTable(added)}` : `${id} has that key already.`,
    );
  }
}
