import type { Change, Entries } from '@git-credential-multi/core';
import {
  type Conflict,
  displayKey,
  editsByHost,
  entryName,
  liveEntries,
  mergeEdits,
} from '@git-credential-multi/core/internal/entries';
import {
  isInputError,
  isStoreError,
  ProblemError,
  problemOf,
  readAll,
  readHosts,
} from '@git-credential-multi/core/internal/kit';
import { apply } from '../changes/apply';
import { confirmSharedWrite } from '../changes/consent';
import type { ChosenStore } from '../stores/chain';
import { commandOn } from '../stores/open-store';
import { askYesNo, canAsk } from '../system/questions';
import { editorCommand, parseEdited, textToEdit, withEditor } from './support/editor';
import { StoreCommand } from './support/store-command';
import { sortedByHost } from './support/summary';

/**
 * Without a terminal nobody can choose to give up, so an editor that keeps saving mistakes gets only this many tries.
 */
const UNATTENDED_TRIES = 3;

export class Edit extends StoreCommand {
  static override summary = 'Edit a store as JSON, in $VISUAL or $EDITOR';
  static override description =
    'The text is in a private temporary file, which is removed afterwards. What git saves meanwhile is kept, and "multi restore" can bring back a secret that you delete. To cancel, quit without saving.';
  static override examples = ['multi edit', "VISUAL='code --wait' multi edit"];

  async run(): Promise<void> {
    const { flags } = await this.parse(Edit);
    const editor = editorCommand();
    const chosen = this.choose(flags);
    const { store } = chosen;
    const before = new Map(sortedByHost(liveEntries(await readAll(store))));
    await confirmSharedWrite(this.app, store);
    await withEditor(editor, textToEdit(before), async (edit) => {
      let last: Buffer | undefined;
      for (let tries = 1; ; tries++) {
        const bytes = await edit();
        try {
          const after = await parseEdited(bytes, before, this.ui.note);
          return await this.save(chosen, before, after);
        } catch (error) {
          // A store that fails is worth another try too, or the edits would be lost.
          if (!isInputError(error) && !isStoreError(error)) throw error;
          if (!canAsk() && (isStoreError(error) || last?.equals(bytes) || tries === UNATTENDED_TRIES))
            throw error;
          this.ui.note(problemOf(error));
          if (canAsk() && !(await askYesNo('Edit again?', true)))
            throw new ProblemError('cancelled', 'your edits were dropped');
        }
        last = bytes;
      }
    });
  }

  private async save({ store, keepDays }: ChosenStore, before: Entries, after: Entries): Promise<void> {
    const byHost = editsByHost(before, after);
    if (!byHost.size) return this.log('Nothing was changed.');
    const conflicts = new Map<string, Conflict[]>();
    const change: Change = (current, host) => {
      const merged = mergeEdits(current, byHost.get(host) ?? [], Date.now(), keepDays);
      conflicts.set(host, merged.conflicts);
      return merged.entries;
    };
    const seen = await readHosts(store, [...byHost.keys()]);
    await apply({ write: { store, seen, change } }, this.app);

    const clashes = [...conflicts.values()].flat();
    const done = [...byHost.values()]
      .flat()
      .filter(({ key }) => !clashes.some((one) => one.key === key && one.kept === 'saved'));
    for (const { key, before, after } of done)
      this.log(`${!before ? 'Added' : after ? 'Changed' : 'Removed'} ${displayKey(key)}`);
    for (const { key, kept } of clashes) {
      const message = `${displayKey(key)} was changed by another process while you were editing`;
      const fixes = [
        { say: 'to bring that one back, run', run: commandOn(store, 'restore', entryName(key)) },
      ];
      this.ui.note(
        kept === 'saved'
          ? `${message}, so it was not removed`
          : { message: `${message}, and your version has replaced that change`, fixes },
      );
    }
  }
}
