import { Args, Flags } from '@oclif/core';
import { YES_FLAG } from '../system/questions';
import { IMPORT_FORMATS, PLAN_FLAGS } from './support/flags';
import { importInto, type ImportResult } from '../changes/import';
import { StoreCommand } from './store-command';

export class Import extends StoreCommand {
  static override summary = 'Bring in credentials from a file or from another helper';
  static override description =
    'With no FILE it looks in the usual places, shows what it found, and asks. It deletes nothing.';
  static override usage = ['import [FILE] [--format FORMAT]', 'import --helper NAME URL...'];
  static override examples = [
    'multi import',
    'multi import ~/.netrc --dry-run',
    'multi import --helper osxkeychain https://git.example.com',
  ];
  static override enableJsonFlag = true;
  static override strict = false;
  static override args = {
    file: Args.string({ description: "a file, a pass store's folder, or - for stdin", ignoreStdin: true }),
  };
  static override flags = {
    format: Flags.option({ options: IMPORT_FORMATS, summary: 'the format (default: detected)' })(),
    helper: Flags.string({
      helpValue: 'NAME',
      summary: 'ask this git credential helper about each URL',
      exclusive: ['format'],
    }),
    ...PLAN_FLAGS,
    yes: YES_FLAG,
  };

  async run(): Promise<ImportResult> {
    const { argv, flags } = await this.parse(Import);
    const { format, helper, yes } = flags;
    if (!flags['dry-run']) await this.guardWrite(flags);
    return importInto(
      this.storeSpec(flags),
      {
        words: argv.map(String),
        format,
        helper,
        yes,
        dryRun: flags['dry-run'] === true,
        onConflict: flags['on-conflict'],
      },
      this.printer,
    );
  }
}
