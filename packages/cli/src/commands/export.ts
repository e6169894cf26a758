import { InputError } from '@git-credential-multi/core/internal/kit';
import { Args, Flags } from '@oclif/core';
import { EXPORT_FORMATS, exportFrom } from '../changes/export';
import { handOver } from '../changes/hand-over';
import { YES_FLAG } from './support/flags';
import { StoreCommand } from './support/store-command';

export class Export extends StoreCommand {
  static override summary =
    "Write a store's entries in plaintext to a file or a pipe, or save them in another helper";
  static override description =
    'The JSON format holds every entry. The git-credentials format cannot hold all kinds of entry, so the command lists on stderr those that it leaves out.';
  static override examples = [
    'multi export backup.json',
    'multi export --format git-credentials ~/.git-credentials',
    'multi export --helper osxkeychain',
  ];
  static override args = {
    file: Args.string({
      description: 'the file to make, with mode 0600 (default: stdout)',
      ignoreStdin: true,
    }),
  };
  static override flags = {
    format: Flags.option({ options: EXPORT_FORMATS, default: 'json' as const, summary: 'the format' })(),
    helper: Flags.string({
      helpValue: 'NAME',
      summary: 'save the logins in this git credential helper, and write no file',
      exclusive: ['force'],
    }),
    force: Flags.boolean({ summary: 'replace FILE if it exists' }),
    yes: YES_FLAG,
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Export);
    const { format, force, helper, yes } = flags;
    if (helper !== undefined && (args.file !== undefined || !helper.trim()))
      throw new InputError("--helper takes a helper's name, and no FILE", { reason: 'usage' });
    if (helper) return handOver(this.app, this.choose(flags).store, helper);
    await exportFrom(this.app, this.choose(flags).store, { file: args.file, format, force, yes });
  }
}
