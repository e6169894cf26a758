import { allHelpers, isOurs, ourWords } from '../git/helpers';
import { findPlugin } from '../stores/plugins';
import { backendIn } from '../stores/spec';
import { say } from '../user/output';
import { dropUnusedTarballs } from './tarballs';

/** Oclif runs this after `plugins:uninstall`. */
export async function afterUninstall(): Promise<void> {
  dropUnusedTarballs();
  for (const helper of allHelpers().filter(isOurs)) {
    const backend = backendIn(ourWords(helper) ?? []);
    if (backend && !findPlugin(backend)) {
      say(
        'multi',
        `${helper.file} still tells git to use the ${backend} backend; choose another with "multi setup --backend NAME"`,
      );
    }
  }
}
