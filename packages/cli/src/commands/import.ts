import { IMPORT_FORMATS } from '@git-credential-multi/core/internal/formats';
import { Args, Flags } from '@oclif/core';
import { hasUnreadable, importInto, type ImportResult } from '../changes/import';
import { EXIT_CODES } from './support/failure';
import { CONFLICT_FLAG, DRY_RUN_FLAG, YES_FLAG } from './support/flags';
import { StoreCommand } from './support/store-command';

export class Import extends StoreCommand {
  static override summary = 'Bring in credentials from a file or from another helper';
  static override description =
    'Without FILE, import looks for logins in the usual files, in Git Credential Manager and in libsecret. It shows what it found, and asks before saving it. Import never deletes the originals.';
  static override usage = ['import [FILE] [--format FORMAT]', 'import --helper NAME URL...'];
  static override examples = [
    'multi import',
    'multi import ~/.netrc --dry-run',
    'multi import --helper osxkeychain https://git.example.com',
  ];
  static override enableJsonFlag = true;
  static override strict = false;
  static override args = {
    file: Args.string({
      description: 'a file, the folder of a pass store or of Git Credential Manager, or - for stdin',
      ignoreStdin: true,
    }),
  };
  static override flags = {
    format: Flags.option({ options: IMPORT_FORMATS, summary: 'the format (default: detected)' })(),
    helper: Flags.string({
      helpValue: 'NAME',
      summary: 'ask this git credential helper about each URL',
      exclusive: ['format'],
    }),
    'dry-run': DRY_RUN_FLAG,
    'on-conflict': CONFLICT_FLAG,
    yes: YES_FLAG,
  };

  async run(): Promise<ImportResult> {
    const { argv, flags } = await this.parse(Import);
    const { format, helper, yes, 'dry-run': dryRun = false, 'on-conflict': onConflict } = flags;
    const options = { words: argv.map(String), format, helper, yes, dryRun, onConflict };
    const result = await importInto(this.app, this.choose(flags).store, options);
    // The rest was imported, but a script must not go on to delete the file.
    if (hasUnreadable(result.sources)) process.exitCode = EXIT_CODES.failed;
    return result;
  }
}
