// `multi keys list` is `multi keys:list`. Oclif's own setting for that would take an argument for a command's name.
import type { Fix } from '@git-credential-multi/core';
import { formatFix, InputError, ProblemError } from '@git-credential-multi/core/internal/kit';
import type { Config } from '@oclif/core';
import { distance } from 'fastest-levenshtein';

const HELP_FLAGS = ['--help', '-h'];

/** Joins the first two words if together they are one of the commands. */
export function joinCommand(words: readonly string[], ids: readonly string[]): string[] {
  const [topic, word, ...rest] = words;
  return ids.includes(`${topic}:${word}`) ? [`${topic}:${word}`, ...rest] : [...words];
}

/** No word after `--` is a flag of ours. `rest` is missing where there is no `--`. */
export function splitAtDashes(words: readonly string[]): { own: string[]; rest?: string[] } {
  const at = words.indexOf('--');
  return at < 0 ? { own: [...words] } : { own: words.slice(0, at), rest: words.slice(at + 1) };
}

/** The words with the command's name as one. Where oclif would show a topic's help and exit with 0, it throws. */
export function commandWords(words: readonly string[], config: Config): string[] {
  const [first = '', ...others] = words;
  if (first === 'help' || HELP_FLAGS.includes(first)) return [first, ...commandWords(others, config)];
  const joined = joinCommand(words, config.commandIDs);
  const [topic = '', word] = joined;
  const names = config.commands
    .filter(({ id, hidden }) => !hidden && id.startsWith(`${topic}:`))
    .map(({ id }) => id.slice(topic.length + 1));
  if (word === undefined || !names.length || HELP_FLAGS.includes(word)) return joined;

  // A topic may be a command too, with flags or arguments of its own.
  const command = config.findCommand(topic);
  const isFlag = word.startsWith('-');
  if (command && (isFlag || Object.keys(command.args).length || command.strict === false)) return joined;
  if (isFlag && words.some((one) => HELP_FLAGS.includes(one))) return joined;
  const choice = `${formatFix({ say: 'use', run: ['multi', topic] })} with one of ${names.join(', ')}`;
  if (isFlag)
    throw new InputError('the command goes before its options', { reason: 'usage', fixes: [choice] });
  const [near] = names
    .filter((name) => distance(word, name) <= 2)
    .sort((a, b) => distance(word, a) - distance(word, b));
  throw noCommand(`${topic} ${word}`, near ? didYouMean(topic, near) : choice);
}

export function didYouMean(...words: string[]): string {
  return `${formatFix({ say: 'did you mean', run: ['multi', ...words] })}?`;
}

export function noCommand(typed: string, fix: Fix): ProblemError {
  // What follows an `=` may be a secret.
  return new ProblemError('failed', `there is no command "${typed.split('=')[0]}"`, {
    reason: 'no-command',
    fixes: [fix],
  });
}
