import { Command } from '@oclif/core';
import { say } from '../../system/stdio';
import { describeFailure } from '../terminal/errors';

/**
 * What every command shares. A command throws an InputError, a StoreError or a CommandError, and the user sees
 * one line. With `static enableJsonFlag = true`, --json silences `log` and prints what `run` returns.
 */
export abstract class BaseCommand extends Command {
  /** One line on stderr, also under --json. */
  protected note(message: string): void {
    say('multi', message);
  }

  /** JSON.stringify leaves some characters that a terminal acts on. */
  override logJson(json: unknown): void {
    const escape = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
    const text = JSON.stringify(json, null, 2).replace(/[\x7f-\x9f\p{Cf}\p{Zl}\p{Zp}]/gu, (character) =>
      character.split('').map(escape).join(''),
    );
    process.stdout.write(`${text}\n`);
  }

  protected override async catch(error: unknown): Promise<never> {
    const { code, message } = describeFailure(error);
    if (message && this.jsonEnabled()) this.logJson({ error: { code, message } });
    throw error;
  }
}
