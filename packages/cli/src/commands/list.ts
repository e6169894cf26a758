import { listEntries, type Listing } from './support/listing';
import { StoreCommand } from './support/store-command';

export class List extends StoreCommand {
  static override summary = 'List the rules and logins that git can get, without their secrets';
  static override description =
    'There are four kinds of entry. A login was saved by git. A sign-in was made by "multi login". A rule was added by hand, with "multi add" or "multi edit". A binding, made by "multi use", only says which account to use.';
  static override examples = ['multi list', 'multi list --backend keychain --json'];
  static override enableJsonFlag = true;

  // With no words after it, plain-list.ts runs instead of this.
  async run(): Promise<Listing> {
    const { flags } = await this.parse(List);
    return listEntries(this.app, this.choose(flags));
  }
}
