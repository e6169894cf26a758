import type { Entries, Store } from '@git-credential-multi/core';
import {
  displayKey,
  isInputError,
  isStoreError,
  liveEntries,
  readAll,
} from '@git-credential-multi/core/internal';
import { editorCommand, parseEdited, textToEdit, withEditor } from './support/editor';
import { type Conflict, editsByHost, mergeEdits } from '../../../core/src/entries/merge-edits';
import { sortedByHost } from './support/summary';
import { CommandError } from './support/failure';
import { askYesNo, canAsk } from '../system/questions';
import { StoreCommand } from './store-command';

/** With nobody to ask, an editor that keeps making mistakes must still come to an end. */
const UNATTENDED_TRIES = 3;

export class Edit extends StoreCommand {
  static override summary = 'Edit a store as JSON, in $VISUAL or $EDITOR';
  static override description =
    'The text is in a private temporary file, which is removed afterwards. What git saves meanwhile is kept, and "multi restore" can bring back a secret that you delete. To cancel, quit without saving.';
  static override examples = ['multi edit', "VISUAL='code --wait' multi edit"];

  async run(): Promise<void> {
    const { flags } = await this.parse(Edit);
    const editor = editorCommand();
    const store = this.store(flags);
    const before = new Map(sortedByHost(liveEntries(await readAll(store))));
    await this.guardWrite(flags);
    await withEditor(editor, textToEdit(before), async (edit) => {
      let last: Buffer | undefined;
      for (let tries = 1; ; tries++) {
        const bytes = await edit();
        try {
          const after = await parseEdited(bytes, before, (message) => this.note(message));
          return await this.save(store, before, after, this.keepErasedDays(flags));
        } catch (error) {
          // A store that fails is worth another try too, or the edits would be lost.
          if (!isInputError(error) && !isStoreError(error)) throw error;
          if (!canAsk() && (isStoreError(error) || last?.equals(bytes) || tries === UNATTENDED_TRIES))
            throw error;
          this.note(error.message);
          if (canAsk() && !(await askYesNo('Edit again?', true)))
            throw new CommandError('cancelled', 'your edits were dropped');
        }
        last = bytes;
      }
    });
  }

  private async save(store: Store, before: Entries, after: Entries, keepDays: number): Promise<void> {
    const byHost = editsByHost(before, after);
    if (!byHost.size) return this.log('Nothing was changed.');
    const conflicts = new Map<string, Conflict[]>();
    await store.update([...byHost.keys()], (current, host) => {
      const merged = mergeEdits(current, byHost.get(host) ?? [], Date.now(), keepDays);
      conflicts.set(host, merged.conflicts);
      return merged.entries;
    });

    const clashes = [...conflicts.values()].flat();
    const done = [...byHost.values()]
      .flat()
      .filter(({ key }) => !clashes.some((one) => one.key === key && one.kept === 'saved'));
    for (const { key, before, after } of done)
      this.log(`${!before ? 'Added' : after ? 'Changed' : 'Removed'} ${displayKey(key)}`);
    for (const { key, kept } of clashes) {
      const outcome =
        kept === 'saved' ? 'so it was not removed' : 'and yours replaced it; "multi restore" has the other';
      this.note(`${displayKey(key)} was saved anew while you edited, ${outcome}`);
    }
  }
}
