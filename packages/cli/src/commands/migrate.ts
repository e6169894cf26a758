import { Flags } from '@oclif/core';
import { migrate, type MigrationResult } from '../changes/migrate';
import { specFromWords } from '../stores/spec';
import { EXIT_CODES } from './support/failure';
import { CONFLICT_FLAG, DRY_RUN_FLAG, YES_FLAG } from './support/flags';
import { AGENT_FLAG, StoreCommand } from './support/store-command';

export class Migrate extends StoreCommand {
  static override summary = 'Copy or move entries from one store to another';
  static override description =
    'Migrate first checks whether git would get a different login for any URL afterwards. If so, it lists those URLs, and with --switch it stops unless you confirm at a terminal. Each copied entry is read back to verify it. If the command is interrupted, run it again to finish.';
  static override examples = [
    "multi migrate --from ejson --to 'aws --region eu-west-1' --dry-run",
    'multi migrate --to keychain --move --switch',
  ];
  static override enableJsonFlag = true;
  // --from and --to name the stores.
  static override baseFlags = AGENT_FLAG;
  static override flags = {
    from: Flags.string({
      helpValue: 'STORE',
      summary: 'a backend and its options (default: the store that git uses)',
    }),
    to: Flags.string({ helpValue: 'STORE', summary: 'a backend and its options', required: true }),
    host: Flags.string({
      helpValue: 'HOST',
      summary: "only this host's entries; may repeat",
      multiple: true,
    }),
    'dry-run': DRY_RUN_FLAG,
    'on-conflict': CONFLICT_FLAG,
    move: Flags.boolean({ summary: 'remove from the source what was verified in the target' }),
    switch: Flags.boolean({ summary: 'make git use the target store (default: ask)', allowNo: true }),
    yes: YES_FLAG,
  };

  async run(): Promise<MigrationResult> {
    const { flags } = await this.parse(Migrate);
    const result = await migrate(this.app, {
      from: flags.from === undefined ? undefined : specFromWords('--from', flags.from),
      to: specFromWords('--to', flags.to),
      hosts: flags.host,
      dryRun: flags['dry-run'] === true,
      onConflict: flags['on-conflict'],
      move: flags.move,
      yes: flags.yes,
      switchGit: flags.switch ?? (this.jsonEnabled() ? false : undefined),
    });
    if (result.changed.length) process.exitCode = EXIT_CODES.failed;
    return result;
  }
}
