// Completion in bash, zsh and PowerShell. The shell asks `multi` at each Tab, so there is no file to go stale.
import type { Command } from '@oclif/core';
import { joinCommand } from './command-words';

/** One line for each shell's start-up file. They hold no `%` and no backslash, so that printf passes them on. */
export const SHELL_LINES = {
  bash: `complete -o default -C 'multi autocomplete:words bash 2>/dev/null --' multi`,
  zsh: [
    '(( $+functions[compdef] )) || { autoload -Uz compinit && compinit; }',
    '_multi_words() { local -a found=(${(f)"$(COMP_LINE=${(j: :)words[1,CURRENT]} command multi autocomplete:words zsh 2>/dev/null)"}); _describe multi found || _files; }',
    'compdef _multi_words multi',
  ].join('; '),
  // The command's text lacks the spaces before the cursor.
  powershell: [
    'Register-ArgumentCompleter -Native -CommandName multi -ScriptBlock { param($word, $command, $cursor)',
    '$length = $cursor - $command.Extent.StartOffset;',
    '$env:COMP_LINE = $command.Extent.Text.PadRight($length).Substring(0, $length);',
    'try { multi autocomplete:words powershell 2>$null } finally { $env:COMP_LINE = $null } }',
  ].join(' '),
};

export type Candidate = readonly [word: string, summary?: string];

export interface Vocabulary {
  readonly commands: readonly Pick<Command.Loadable, 'id' | 'summary' | 'description' | 'args'>[];
  readonly topics: readonly { readonly name: string; readonly description?: string }[];
  flagsOf(id: string): Readonly<Record<string, FlagHelp>>;
}

export interface FlagHelp {
  readonly summary?: string;
  readonly description?: string;
  readonly hidden?: boolean;
  readonly allowNo?: boolean;
  readonly options?: readonly string[];
}

/** What could stand for `typed`, after the words `before` it. Where there is nothing, the shell offers files. */
export function candidatesFor(before: readonly string[], typed: string, known: Vocabulary): Candidate[] {
  const { commands, topics } = known;
  const ids = commands.map(({ id }) => id);
  const [id, ...rest] = joinCommand(before[0] === 'help' ? before.slice(1) : before, ids);
  const named = new Map<string, string | undefined>([
    ...topics.map(({ name, description }) => [name, description] as const),
    ...commands.map((command) => [command.id, command.summary ?? command.description] as const),
  ]);
  const all = (): Candidate[] => {
    if (id === undefined) return [...named].filter(([name]) => typed.includes(':') || !name.includes(':'));
    const flags = Object.entries(known.flagsOf(id)).filter(([, { hidden }]) => !hidden);
    if (typed.startsWith('-')) {
      return flags.flatMap(([name, { summary, description, allowNo }]) =>
        ['--', ...(allowNo ? ['--no-'] : [])].map((start): Candidate => [
          start + name,
          summary ?? description,
        ]),
      );
    }
    if (rest.length)
      return flags.find(([name]) => `--${name}` === rest.at(-1))?.[1].options?.map((one) => [one]) ?? [];
    const [argument] = Object.values(commands.find((command) => command.id === id)?.args ?? {});
    return [
      ...(argument?.options ?? []).map((one): Candidate => [one]),
      ...[...named]
        .filter(([name]) => name.startsWith(`${id}:`))
        .map(([name, summary]): Candidate => [name.slice(id.length + 1), summary]),
    ];
  };
  return all().filter(([word]) => word.startsWith(typed));
}
