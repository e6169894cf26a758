// Completion for bash, zsh and PowerShell.
import { join } from 'node:path';
import { replaceFile } from '@git-credential-multi/core';
import { InputError, printable } from '@git-credential-multi/core/internal/kit';
import { Args, type Config, Flags } from '@oclif/core';
import { backendNames } from '../stores/plugins';
import { BaseCommand } from './support/base-command';
import { candidatesFor, type FlagHelp, SHELL_LINES } from './support/completion';
import { storeFlags } from './support/store-command';

const SHELL = Args.string({
  options: ['bash', 'zsh', 'powershell'],
  ignoreStdin: true,
  description: 'bash, zsh or powershell (default: your shell)',
});

type Shell = keyof typeof SHELL_LINES;

const STEPS: Record<Shell, string> = {
  bash: 'multi autocomplete:script bash >> ~/.bashrc; source ~/.bashrc',
  zsh: 'multi autocomplete:script zsh >> "${ZDOTDIR:-$HOME}/.zshrc"; source "${ZDOTDIR:-$HOME}/.zshrc"',
  powershell:
    '$null = New-Item -Type Directory -Force (Split-Path $PROFILE); multi autocomplete:script powershell | Add-Content -LiteralPath $PROFILE; . $PROFILE',
};

function shellOf(given: string | undefined, config: Config): Shell {
  const shell = (given ?? config.shell).replace(/^.*\\|\.exe$/g, '');
  if (shell === 'pwsh') return 'powershell';
  if (shell === 'bash' || shell === 'zsh' || shell === 'powershell') return shell;
  throw new InputError(`there is no completion for ${shell}`, { fixes: ['name bash, zsh or powershell'] });
}

/** An earlier release had the shell's start-up file load these scripts. They are rewritten to hold the current line. */
const CACHED_SCRIPTS: Record<Shell, string> = {
  bash: 'bash_setup',
  zsh: 'zsh_setup',
  powershell: 'functions/powershell/multi.ps1',
};

function refreshCache({ cacheDir }: Config): void {
  for (const [shell, name] of Object.entries(CACHED_SCRIPTS))
    replaceFile(join(cacheDir, 'autocomplete', name), Buffer.from(`${SHELL_LINES[shell as Shell]}\n`));
}

export class Autocomplete extends BaseCommand {
  static override summary = 'Print the step that turns on completion in your shell';
  static override examples = ['multi autocomplete', 'multi autocomplete zsh'];
  static override args = { shell: SHELL };
  static override flags = {
    'refresh-cache': Flags.boolean({
      char: 'r',
      summary: 'rewrite the cached completion scripts, and print nothing',
    }),
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Autocomplete);
    if (flags['refresh-cache']) return refreshCache(this.config);
    const shell = shellOf(args.shell, this.config);
    this.log(`Run this once:\n\n  ${STEPS[shell]}\n`);
    if (shell === 'bash')
      this.log('If your terminal starts a login shell, as on macOS, use ~/.bash_profile.');
    this.log('Tab then completes the commands and their flags.');
  }
}

export class AutocompleteCreate extends BaseCommand {
  static override summary = 'Rewrite the cached completion scripts';
  static override examples = ['multi autocomplete:create'];
  static override hidden = true;

  async run(): Promise<void> {
    await this.parse(AutocompleteCreate);
    refreshCache(this.config);
  }
}

export class AutocompleteScript extends BaseCommand {
  static override summary = "Print the line for a shell's start-up file";
  static override examples = ['multi autocomplete:script bash'];
  static override hidden = true;
  static override args = { shell: SHELL };

  async run(): Promise<void> {
    const shell = shellOf((await this.parse(AutocompleteScript)).args.shell, this.config);
    // The file may not end in a line end.
    this.log(`\n${SHELL_LINES[shell]}`);
  }
}

/** Start-up files name this command, so it must go on taking what `SHELL_LINES` gives it. */
export class AutocompleteWords extends BaseCommand {
  static override summary = 'Print the words that complete COMP_LINE';
  static override examples = ["COMP_LINE='multi keys l' multi autocomplete:words zsh"];
  static override hidden = true;
  static override args = { shell: SHELL };
  static override strict = false;

  async run(): Promise<void> {
    // Bash adds the program, the part of a word that it will replace (what follows a colon), and the word before.
    const replaced = this.argv.slice(1).at(-2);
    const { shell } = (await this.parse(AutocompleteWords, this.argv.slice(0, 1))).args;
    const { COMP_LINE = '', COMP_POINT } = process.env;
    const line = shell === 'bash' && COMP_POINT ? COMP_LINE.slice(0, Number(COMP_POINT)) : COMP_LINE;
    const before = line.trimStart().split(/\s+/).slice(1);
    const typed = before.pop() ?? '';
    const commands = this.config.commands.filter(({ hidden }) => !hidden);
    const topics = this.config.topics.filter(({ name }) =>
      commands.some(({ id }) => id.startsWith(`${name}:`)),
    );
    const found = candidatesFor(before, typed, {
      commands,
      topics,
      flagsOf: (id) => this.flagsOf(id, before),
    });
    for (const [word, summary = ''] of found) {
      const text = summary.split('\n')[0]?.replace('<%= config.bin %>', 'multi');
      if (shell === 'zsh') this.log(printable(word.replaceAll(':', '\\:') + (text ? `:${text}` : '')));
      else this.log(printable(word.slice(typed.length - (replaced ?? typed).length)));
    }
  }

  /** With the options of the backend that the line names. */
  private flagsOf(id: string, words: readonly string[]): Record<string, FlagHelp> {
    const flags = { help: { summary: 'show the help' }, ...this.config.findCommand(id)?.flags };
    if (!('backend' in flags)) return flags;
    const usual = storeFlags([]);
    const own = Object.entries(flags).filter(([name]) => !Object.hasOwn(usual, name));
    const backend = { ...usual.backend, options: backendNames() };
    return { ...storeFlags(words), backend, ...Object.fromEntries(own) };
  }
}
