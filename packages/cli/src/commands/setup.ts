import { Flags, type Interfaces } from '@oclif/core';
import { placeOf } from '../changes/plan-setup';
import { setUp, type SetupResult, undoSetup } from '../changes/setup';
import { orderFindings } from '../doctor/order-findings';
import { plaintextFindings } from '../doctor/plaintext-findings';
import { HELPER_FLAGS } from '../stores/helper-line';
import { formatFindings } from '../system/format';
import { EXIT_CODES } from './support/failure';
import { DRY_RUN_FLAG, YES_FLAG } from './support/flags';
import { StoreCommand } from './support/store-command';

function helperFlags(): Interfaces.FlagInput {
  return Object.fromEntries(
    Object.entries(HELPER_FLAGS).map(([name, flag]): [string, Interfaces.FlagInput[string]] => {
      const shared = {
        helpGroup: 'HELPER',
        summary: flag.description,
        exclusive: name === 'agent' ? ['no-agent'] : undefined,
      };
      if (!('value' in flag)) return [name, Flags.boolean(shared)];
      const valued = { ...shared, helpValue: flag.value };
      return [
        name,
        'multiple' in flag
          ? Flags.string({ ...valued, multiple: true, multipleNonGreedy: true })
          : Flags.string(valued),
      ];
    }),
  );
}

export class Setup extends StoreCommand {
  static override summary = 'Make git use a store, and prove that it works';
  static override description =
    'It tests one credential.helper line, then writes it, and keeps every other helper. If it finds logins in plaintext, it offers to take them over; --yes alone does not. Run again, it changes only what its flags name. To drop a helper flag, undo and set up anew.';
  static override examples = [
    'multi setup',
    'multi setup --take-over',
    'multi setup --backend keychain --yes',
    'multi setup --url https://git.example.com -f ~/work.json.enc --fallback',
    "multi setup --also 'ejson -f ~/team/team.enc'",
    'multi setup --undo',
  ];
  static override enableJsonFlag = true;
  static override flags = {
    local: Flags.boolean({ summary: 'for this repository only' }),
    url: Flags.string({ helpValue: 'URL', summary: 'for this host or path only' }),
    undo: Flags.boolean({ summary: "remove the line from git's config; the store stays" }),
    'take-over': Flags.boolean({
      summary: "import plaintext logins, remove git's store helper and delete its file, without asking",
      exclusive: ['undo'],
    }),
    'dry-run': DRY_RUN_FLAG,
    yes: YES_FLAG,
    ...helperFlags(),
  };

  async run(): Promise<SetupResult> {
    const { flags } = await this.parse(Setup);
    const { app } = this;
    const { yes, 'dry-run': dryRun = false, 'take-over': takeOver } = flags;
    const place = placeOf(app.git, flags.local, flags.url);
    if (flags.undo) return undoSetup(app, place, dryRun);

    const named = this.namedSpec(flags);
    const { result, store, told, isIncomplete, lastWords } = await setUp(app, {
      place,
      named,
      flags,
      takeOver,
      dryRun,
      yes,
    });
    const findings = dryRun
      ? []
      : [...orderFindings(app), ...(await plaintextFindings(app, store.spec, told))];
    const warnings = findings.filter(({ level }) => level !== 'ok');
    if (warnings.length) this.log(`\n${formatFindings(warnings)}\n`);
    for (const line of lastWords) this.ui.log(line);
    // A script must not believe that the plaintext is gone.
    if (isIncomplete) process.exitCode = EXIT_CODES.failed;
    return result;
  }
}
