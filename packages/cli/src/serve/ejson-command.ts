import type { Context } from '@git-credential-multi/core';
import { messageOf, disableCwdProgramSearch } from '@git-credential-multi/core/internal';
import { join } from 'node:path';
import { requireCompiled } from '../system/bytecode';
import { userContext } from '../system/context';
import { ensureHome, PACKAGES_DIR, withFolderAdvice } from '../system/folders';
import { screenWords } from '../system/secrets';
import { say, writeAll } from '../system/stdio';

type Run = (args: string[], context: Context, print: typeof writeAll) => Promise<number>;

/** The `ejson` command is the ejson backend's. This package only lends it the way to the user. */
export async function runEjson(args: string[]): Promise<never> {
  disableCwdProgramSearch();
  ensureHome();
  try {
    screenWords(args);
    const { run } = requireCompiled(join(PACKAGES_DIR, 'backend-ejson', 'dist', 'ejson-command.js')) as {
      run: Run;
    };
    process.exit(await run(args, userContext('ejson'), writeAll));
  } catch (error) {
    say('ejson', withFolderAdvice(messageOf(error)));
    process.exit(2);
  }
}
