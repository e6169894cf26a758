// `multi list` with no other words. There is nothing to parse, and loading oclif would add a quarter to its time.
import { disableCwdProgramSearch, errnoOf, type Problem } from '@git-credential-multi/core/internal/kit';
import { App } from '../stores/app';
import { type ChosenStore, chooseStore } from '../stores/chain';
import { say, writeAll } from '../system/stdio';
import { aimedAt, commandUi } from './support/command-ui';
import { describeFailure } from './support/failure';
import { listEntries } from './support/listing';

/** It ends the process itself, since a backend may leave a connection open. */
export async function runCli(): Promise<void> {
  let chosen: ChosenStore | undefined;
  const aimed = <T extends Problem>(problem: T): T => aimedAt(chosen, problem);
  const fail = (error: unknown): never => {
    const failure = aimed(describeFailure(error));
    say('multi', failure);
    process.exit(failure.exitCode);
  };
  disableCwdProgramSearch();
  process.on('uncaughtException', fail);
  try {
    const app = new App(commandUi(print, aimed));
    chosen = chooseStore(app, undefined);
    await listEntries(app, chosen);
  } catch (error) {
    fail(error);
  }
  process.exit();
}

function print(text: string): void {
  try {
    writeAll(1, Buffer.from(`${text}\n`));
  } catch (error) {
    // The reader has seen enough, as in `multi list | head`.
    if (errnoOf(error) !== 'EPIPE') throw error;
  }
}
