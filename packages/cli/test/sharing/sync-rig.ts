import { expect } from 'vitest';
import { Person } from './rig';

/** All of a clone that a user could lose: its branches, index, stash, settings, files and unfinished operations. */
export function stateOf(person: Person, clone = 'dotfiles'): Promise<string> {
  return person.sh(
    `cd "$1"; cat .git/HEAD .git/config; git for-each-ref refs/heads refs/stash refs/tags; git ls-files --stage
    ls .git | grep -v FETCH_HEAD; find . -path ./.git -prune -o -type f -exec cksum {} + | sort`,
    clone,
  );
}

/** Runs `multi sync`, which must succeed, and gives its report on the one store. */
export async function sync(person: Person, ...flags: string[]) {
  const { stores } = JSON.parse(await person.must('multi', ['sync', '--json', ...flags]));
  expect(stores).toHaveLength(1);
  return stores[0];
}

/** Runs `multi sync`, which must fail and leave the clone as it was. It gives the error. */
export async function failingSync(person: Person, reason: string) {
  const before = await stateOf(person);
  const { code, stdout } = await person.multi('sync --json');
  const { error } = JSON.parse(stdout);
  expect([code === 0, error?.reason], stdout).toEqual([false, reason]);
  expect(await stateOf(person)).toBe(before);
  return error;
}

/** A bare repository in the first person's home, with one file, and a clone of it for each person. */
export async function peopleWithClones(clone: string, ...names: string[]): Promise<Person[]> {
  const people = await Promise.all(names.map((name) => Person.named(name)));
  await people[0].sh(
    `git init -q -b main seed && touch seed/.profile && git -C seed add . && git -C seed commit -qm first
    git clone -q --bare seed origin.git`,
  );
  for (const person of people) await person.must('git', ['clone', '-q', people[0].path('origin.git'), clone]);
  return people;
}
