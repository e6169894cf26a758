import type { Store } from '@git-credential-multi/core';
import { printable } from '@git-credential-multi/core/internal';
import { helperValue } from '../git/helper-value';
import { allHelpers, type Helper, helperName, helpersFor } from '../git/helpers';
import { flagsOf, pointGitAt, replaceHelper } from '../git/point';
import { usesStore } from '../git/reach';
import { openStore } from '../stores/open';
import type { StoreSpec } from '../stores/spec';
import type { Printer } from './steps';

/** The helper lines that name a store. */
export function linesFor(store: Store): Helper[] {
  return allHelpers().filter((helper) => usesStore(helper, store.id));
}

/** Makes the lines that name the source name the target, each where it stands. With none, the user's config gets one. */
export function switchGit(source: Store, spec: StoreSpec, out: Printer): void {
  const target = openStore(spec);
  const old = linesFor(source).filter(({ scope }) => scope !== 'system' && scope !== 'command');
  for (const helper of old) replaceHelper(helper, helperValue(spec, flagsOf(helper)));
  if (!linesFor(target).length) pointGitAt(spec);
  out.log(`Git now uses ${printable(target.id)}.`);

  const general = helpersFor();
  const [first] = general;
  if (first && general.findIndex((helper) => usesStore(helper, target.id)) > 0) {
    out.note(`git asks another helper first (${helperName(first)}, in ${first.file})`);
  }
}
