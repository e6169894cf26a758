import type { Store } from '@git-credential-multi/core';
import {
  displayKey,
  fileStamp,
  formatKey,
  isLogin,
  matches,
  parseKey,
  printable,
} from '@git-credential-multi/core/internal';
import { helpersFor } from '../git/helper-lines';
import type { StoreSpec } from '../stores/spec';
import { commandFor, setupCommand } from '../git/pasteable';
import { GLOBAL } from '../git/edit-config';
import { linesFor } from '../git/find-lines';
import type { Plan } from './copy';
import type { ImportSource } from '../../../core/src/formats/reading';
import { isStoreHelper } from '../git/store-helper';

/** What the user may do with a source after an import. `stored` holds the keys that were verified. */
export function sourceAdvice(
  source: ImportSource,
  stored: ReadonlySet<string>,
): { safeToDelete: boolean; text?: string } {
  const { name, format, found, problems, stamp } = source;
  const path = printable(name);
  const whole = !problems.length && found.every(({ key }) => stored.has(key));
  if (format === 'git-config' && whole) {
    const forPath = found.some(({ key }) => parseKey(key).path)
      ? ', and credential.useHttpPath for a path'
      : '';
    const text = `The Authorization lines in ${path} can go. Tokens need git 2.46 or later${forPath}.`;
    return { safeToDelete: false, text };
  }
  if (stamp === undefined) return { safeToDelete: false };
  if (!whole) return { safeToDelete: false, text: `Keep ${path}: not all of it was imported.` };
  if (fileStamp(name) !== stamp)
    return { safeToDelete: false, text: `Keep ${path}: it changed during the import.` };
  const others = format === 'netrc' ? ', unless curl or another program needs it' : '';
  return { safeToDelete: true, text: `${path} is now safe to delete${others}.` };
}

/** What still stands between git and the imported entries. */
export function gitAdvice(spec: StoreSpec, store: Store, sources: readonly ImportSource[]): string[] {
  const isUsed = linesFor(store).length > 0;
  const setup = (...flags: string[]): string =>
    isUsed ? setupCommand(GLOBAL, ...flags) : commandFor(spec, 'setup', ...flags);
  const plaintext = helpersFor().find(isStoreHelper);
  if (plaintext && sources.some(({ format }) => format === 'git-credentials')) {
    const problem = `${isUsed ? 'Git' : 'Git does not use this store yet, and'} will write plaintext again through its "store" helper`;
    return [printable(`${problem}: run ${setup('--take-over')}.`)];
  }
  return isUsed ? [] : [printable(`Git does not use this store yet: see ${setup()}.`)];
}

/** Names the store's rules that keep an imported login from answering as it did in its own helper. */
export function ruleWarnings(plan: Plan): string[] {
  const keys = new Set<string>();
  for (const { before, decisions } of plan.values()) {
    const rules = new Map([...before].filter(([, entry]) => !isLogin(entry)));
    const logins = rules.size ? decisions.filter(({ item }) => item.foreign) : [];
    const sites = new Set(
      logins.map(({ item }) => formatKey({ ...parseKey(item.key), username: undefined })),
    );
    for (const site of sites) for (const { key } of matches(parseKey(site), rules)) keys.add(key);
  }
  return [...keys].map(
    (key) => `the rule ${displayKey(key)} answers before the imported logins, unless a URL names the user`,
  );
}
