import type { Hook } from '@oclif/core';
import { distance } from 'fastest-levenshtein';

/** Oclif runs this for a command that does not exist. It only suggests: a near miss of `rm` must not run. */
export const suggestCommand: Hook.CommandNotFound = async function ({ id, config }) {
  const names = config.commands.filter(({ hidden }) => !hidden).map((command) => command.id);
  // Of names that are equally near, one with the same letters is the likelier: two were swapped.
  const letters = (name: string): string => [...name].sort().join('');
  const [nearest = ''] = names.sort(
    (a, b) =>
      distance(id, a) - distance(id, b) ||
      distance(letters(id), letters(a)) - distance(letters(id), letters(b)),
  );
  const hint =
    distance(id, nearest) <= Math.max(2, id.length / 3)
      ? `did you mean "multi ${nearest}"?`
      : 'see "multi --help"';
  // What follows an `=` may be a secret.
  this.error(`there is no command "${id.split('=')[0]}"; ${hint}`, { exit: 127 });
};
