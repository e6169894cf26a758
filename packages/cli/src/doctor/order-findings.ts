// How the logins of another helper come over. It cannot list them, so no import can take them all.
import { displayKey } from '@git-credential-multi/core/internal';
import { allHelpers, commandOf, type Helper, helperName, isOurs } from '../git/helper-lines';
import { storesOf } from '../stores/chain';
import { commandFor, setupCommand } from '../git/pasteable';
import { helpersByPattern } from '../git/url-match';

const KEEPERS = /^(osxkeychain|libsecret|gnome-keyring|wincred|manager(-core)?|gh)(\.exe)?$/;

/** Its line, unless that has more words than a program's name, since those can hold a secret. */
function safeValue(helper: Helper): string | undefined {
  const words = commandOf(helper)?.slice(1).join(' ');
  return words === '' || words === 'auth git-credential' ? helper.value : undefined;
}

/** For a helper that git asks beside our line, if it is one that keeps logins and our line saves them. */
export function comingOver(helper: Helper, ours: Helper): string | undefined {
  const [own] = storesOf([ours]);
  if (!KEEPERS.test(helperName(helper)) || !own || own.readOnly) return undefined;
  const command = commandFor(own.spec, 'import', '--helper', safeValue(helper) ?? helperName(helper), 'URL');
  return `its logins come over as git uses them, or at once with ${command}`;
}

/** One sentence for each such helper that has no finding, since git asks it after ours or instead of it. */
export function otherHelperNotes(): string[] {
  const notes = new Map<string, string>();
  const told = new Set<Helper>();
  for (const [url, helpers] of helpersByPattern(allHelpers())) {
    const at = helpers.findLastIndex(isOurs);
    for (const helper of helpers.slice(at + 1).filter((one) => !told.has(one))) {
      const [name, ours] = [helperName(helper), helpers[at]];
      const advice = ours && comingOver(helper, ours);
      if (advice) notes.set(name, `Git also asks ${name}; ${advice}.`);
      else if (!ours && url !== undefined && helper.url === url && KEEPERS.test(name) && !notes.has(name))
        notes.set(
          name,
          `Git still leaves ${displayKey(url)} to ${name}. To save its logins as git uses them, run ${setupCommand({ scope: 'global', url })}.`,
        );
    }
    helpers.forEach((helper) => told.add(helper));
  }
  return [...notes.values()];
}
