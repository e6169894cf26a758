import { errorOf, isProblemError, type Problem } from '@git-credential-multi/core/internal/kit';
import { Command, Flags, type Hook } from '@oclif/core';
import { jsonForTerminal } from '../../system/format';
import { withoutStraySecrets } from '../../system/secrets';
import type { Ui } from '../../system/ui';
import { commandUi } from './command-ui';
import { describeFailure, failureAsJson } from './failure';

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
 * What every command shares. A command throws a `ProblemError`, and the user sees one line. With
 * `static enableJsonFlag = true`, --json silences `ui.log` and prints what `run` returns.
 */
export abstract class BaseCommand extends Command {
  protected readonly ui: Ui = commandUi(
    (text) => this.log(text),
    (problem) => this.aimed(problem),
  );

  /** A command that works on a store adds that store's flags to the fixes. */
  protected aimed<T extends Problem>(problem: T): T {
    return problem;
  }

  /** Prints text that is safe for a terminal already. */
  override log(text = ''): void {
    super.log(withoutStraySecrets(text));
  }

  override logJson(json: unknown): void {
    process.stdout.write(jsonForTerminal(json));
  }

  protected override async catch(error: unknown): Promise<never> {
    const failure = this.aimed(describeFailure(error));
    // An error may bring more for --json, as an import does with the sources that it could not read.
    const { json } = (error ?? {}) as { json?: object };
    if (failure.message && this.jsonEnabled()) this.logJson({ error: failureAsJson(failure), ...json });
    throw isProblemError(error) ? errorOf(failure) : error;
  }
}
