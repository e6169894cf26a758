import { InputError, printable } from '@git-credential-multi/core/internal/kit';
import { StoreCommand } from './support/store-command';

export class Upgrade extends StoreCommand {
  static override summary = 'Rewrite a store in the newest format, keeping a backup';
  static override description =
    'It turns a store of the original git-credential-ejson into an age file. The original tool cannot read that.';
  static override examples = ['multi upgrade', 'multi upgrade -f ~/work.json.enc -k ~/.ssh/work_rsa'];

  async run(): Promise<void> {
    const { flags } = await this.parse(Upgrade);
    const { store } = this.choose(flags);
    if (!store.upgrade)
      throw new InputError(`${store.id} has only one format, so there is nothing to upgrade`);
    const result = await store.upgrade();
    if (!result) return this.log(`${printable(store.id)} needs no upgrade.`);
    this.log(`Upgraded ${printable(store.id)}.`);
    this.log(
      `The old file is ${printable(result.backup)}. It holds the same secrets, so delete it once you have seen git work with the new one.`,
    );
  }
}
