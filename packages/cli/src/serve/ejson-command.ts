import type { Context } from '@git-credential-multi/core';
import { disableCwdProgramSearch, problemOf } from '@git-credential-multi/core/internal/kit';
import { commandModule } from '../stores/plugins';
import { requireCompiled } from '../system/bytecode';
import { userContext } from '../system/context';
import { ensureHome } from '../system/folders';
import { screenWords } from '../system/secrets';
import { say, writeAll } from '../system/stdio';

type Run = (args: string[], context: Context, print: typeof writeAll) => Promise<number>;

/**
 * The `ejson` command is implemented by a plugin. This finds the plugin, and runs the command with a context for
 * prompts and messages.
 */
export async function runEjson(args: string[]): Promise<never> {
  disableCwdProgramSearch();
  ensureHome();
  try {
    screenWords(args);
    const { run } = requireCompiled(commandModule('ejson')) as {
      run: Run;
    };
    process.exit(await run(args, userContext('ejson'), writeAll));
  } catch (error) {
    say('ejson', problemOf(error));
    process.exit(2);
  }
}
