import { printable } from '@git-credential-multi/core/internal';
import { Command, Flags, type Hook } from '@oclif/core';
import { withoutStraySecrets } from '../system/secrets';
import { say } from '../system/stdio';
import { CommandError, describeFailure } from './support/failure';
import { jsonForTerminal } from '../system/format';
import type { Printer } from '../changes/copy-report';

/**
 * Oclif runs this before any command reads its words, its own commands included. A script may pass --yes to all of
 * them, but it answers questions only where a command declares the flag.
 */
export const acceptYes: Hook.Preparse = async function ({ argv, options }) {
  const taken = Object.values(options.flags ?? {}).some(({ char }) => char === 'y');
  options.flags = { yes: Flags.boolean({ char: taken ? undefined : 'y' }), ...options.flags };
  return argv;
};

/**
 * What every command shares. A command throws an InputError, a StoreError or a CommandError, and the user sees
 * one line. With `static enableJsonFlag = true`, --json silences `log` and prints what `run` returns.
 */
export abstract class BaseCommand extends Command {
  protected readonly printer: Printer = {
    log: (text) => this.log(text),
    note: (...parts) => this.note(...parts),
  };

  /** One line on stderr, also under --json. */
  protected note(message: string, commands: readonly string[] = []): void {
    say('multi', message);
    for (const command of commands) process.stderr.write(`  ${printable(withoutStraySecrets(command))}\n`);
  }

  override log(text = ''): void {
    super.log(withoutStraySecrets(text));
  }

  override logJson(json: unknown): void {
    process.stdout.write(jsonForTerminal(json));
  }

  protected override async catch(error: unknown): Promise<never> {
    const { code, message } = describeFailure(error);
    if (message && this.jsonEnabled())
      this.logJson({ error: { code, message }, ...(error instanceof CommandError && error.details) });
    throw error;
  }
}
