import type { Recipient } from '@git-credential-multi/core';
import { printable } from '@git-credential-multi/core/internal';
import { Flags } from '@oclif/core';
import { recipientsOf, recipientTable } from '../../entries/recipients';
import { StoreCommand } from '../../oclif/store-command';

export class KeysList extends StoreCommand {
  static override summary = 'List the public keys that a store is encrypted to';
  static override description =
    'To get into someone else\'s store, send them the output of --mine, for their "multi keys:add". A key that only ssh-agent holds can join in no other way: its .pub file is not enough.';
  static override examples = ['multi keys:list', 'multi keys:list --mine > ann.pub'];
  static override enableJsonFlag = true;
  static override flags = {
    mine: Flags.boolean({
      summary: 'print your own public keys, as lines for someone else\'s "multi keys:add"',
    }),
  };

  async run(): Promise<{ store: string; keys: Recipient[] } | { mine: string[] }> {
    const { flags } = await this.parse(KeysList);
    const store = this.store(flags);
    if (flags.mine) {
      const mine = await recipientsOf(store).mine();
      for (const line of mine.flatMap((text) => text.split(/\r?\n/))) this.log(printable(line));
      return { mine };
    }
    // Only these fields are promised, whatever else a plugin's objects hold.
    const keys = (await recipientsOf(store).list()).map(({ fingerprint, type, comment, mine, trusted }) => ({
      fingerprint,
      type,
      comment,
      mine,
      trusted,
    }));
    this.log(
      keys.length
        ? recipientTable(keys)
        : `${printable(store.id)} has no keys yet. Its first write chooses them.`,
    );
    if (keys.some(({ trusted }) => !trusted))
      this.log('\nTo approve a key that someone else added: multi keys:trust');
    return { store: store.id, keys };
  }
}
