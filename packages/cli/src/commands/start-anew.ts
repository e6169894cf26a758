import { InputError, printable } from '@git-credential-multi/core/internal/kit';
import { StoreCommand } from './support/store-command';

export class StartAnew extends StoreCommand {
  static override summary =
    'Start an empty store in place of one that is missing, damaged or without its key';
  static override description =
    'A first store needs no command, since the first save makes it. This one deletes nothing: a file that does not open is kept under another name, and a store that opens is left alone.';
  static override examples = ['multi start-anew', 'multi start-anew -f ~/work.json.enc'];

  async run(): Promise<void> {
    const { flags } = await this.parse(StartAnew);
    const { store } = this.choose(flags);
    if (!store.startAnew) throw new InputError(`${store.id} cannot be started anew with this command`);
    const { backup } = await store.startAnew();
    this.log(`Started a new, empty store: ${printable(store.id)}`);
    if (backup !== undefined) this.log(`The old file is now ${printable(backup)}.`);
  }
}
