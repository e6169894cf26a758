import type { Entries, Store } from '@git-credential-multi/core';
import {
  decodeText,
  displayKey,
  formatDictionary,
  formatKey,
  holdsPassword,
  InputError,
  isInputError,
  isStoreError,
  liveEntries,
  parseKey,
  readAll,
  readDictionary,
} from '@git-credential-multi/core/internal';
import { editorCommand, withEditor } from '../entries/editor';
import { type Conflict, editsByHost, mergeEdits } from '../entries/merge';
import { sortedByHost } from '../entries/summary';
import { CommandError } from '../oclif/failure';
import { askYesNo, canAsk } from '../oclif/questions';
import { StoreCommand } from '../oclif/store-command';

const EXAMPLE = `// An entry looks like this:
// "https://git.example.com": { "username": "ann", "password": "…" }
`;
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
    await withEditor(editor, (before.size ? '' : EXAMPLE) + formatDictionary(before), async (edit) => {
      let last: Buffer | undefined;
      for (let tries = 1; ; tries++) {
        const bytes = await edit();
        try {
          return await this.save(store, before, await this.read(bytes, before), this.keepErasedDays(flags));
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

  private async read(bytes: Buffer, before: Entries): Promise<Entries> {
    if (!decodeText(bytes).trim())
      throw new CommandError('cancelled', 'the file is empty, so nothing was changed');
    const { entries, reserved, comments } = await readDictionary(bytes);
    if (Object.keys(reserved).length)
      throw new InputError("a key cannot start with $; such names are the product's own");
    const spellings = new Map<string, number>();
    const spelling = (key: string): string => formatKey(parseKey(key));
    for (const key of entries.keys()) spellings.set(spelling(key), (spellings.get(spelling(key)) ?? 0) + 1);
    for (const key of entries.keys()) {
      if (before.has(key)) continue;
      if (holdsPassword(key))
        throw new InputError(`${displayKey(key)} holds a password; move it to the "password" field`);
      if (spellings.get(spelling(key)) !== 1)
        throw new InputError(`${displayKey(key)} means the same as another key; remove one of the two`);
    }
    if (comments.some((comment) => !EXAMPLE.includes(comment)))
      this.note('comments are not kept; use a field such as "note"');
    return entries;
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
