// Every run of `multi` loads this file, so a command loads anything heavy with `await import()`.
import { List } from './list';

/** The commands by name. package.json points oclif here. */
export const COMMANDS = {
  list: List,
};
