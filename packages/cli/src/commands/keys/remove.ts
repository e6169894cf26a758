import { printable } from '@git-credential-multi/core/internal';
import { Args } from '@oclif/core';
import { recipientsOf } from '../../entries/recipients';
import { StoreCommand } from '../../oclif/store-command';

export class KeysRemove extends StoreCommand {
  static override summary = 'Stop encrypting a store to a key';
  static override description = 'It refuses to remove the last key that you can open the store with.';
  static override examples = ['multi keys:remove SHA256:FINGERPRINT'];
  static override args = {
    fingerprint: Args.string({ required: true, ignoreStdin: true, description: 'from "multi keys:list"' }),
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(KeysRemove);
    for (const { fingerprint, comment } of await recipientsOf(this.store(flags)).remove(args.fingerprint)) {
      this.log(printable(`Removed ${fingerprint} ${comment}`.trimEnd()));
    }
    this.log("That key's holder knew the current secrets, and can still open old copies of the store.");
    this.log('If they should lose access, replace each token and password at its server.');
  }
}
