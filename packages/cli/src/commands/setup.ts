import { InputError } from '@git-credential-multi/core/internal/kit';
import { Flags, type Interfaces } from '@oclif/core';
import { oppositeOf, placeOf } from '../changes/plan-setup';
import { setUp, type SetupResult } from '../changes/setup';
import { setUpDocker } from '../changes/setup-docker';
import { undoDocker } from '../changes/undo-docker';
import { undoSetup } from '../changes/undo-setup';
import { orderFindings } from '../doctor/order-findings';
import { plaintextFindings } from '../doctor/plaintext-findings';
import { submoduleFindings } from '../doctor/switch-findings';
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
        exclusive: oppositeOf(name) in HELPER_FLAGS ? [oppositeOf(name)] : undefined,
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
  static override summary = 'Make git keep its logins in a store, and test that it works';
  static override description =
    "Setup tests a credential.helper line, and then makes it git's only helper that saves logins. It copies your logins from Git Credential Manager, a keychain or git's store helper. Logins that cannot be listed are copied later, when git first uses them. At a terminal, setup turns on --sign-in, so that your first clone guides you through signing in. It deletes no file unless you pass --take-over. If you run setup again, it keeps the current store and flags. To remove a helper flag, run setup with --undo, and then again without that flag.";
  static override examples = [
    'multi setup',
    'multi setup --take-over',
    'multi setup --backend keychain --yes',
    'multi setup --url https://git.example.com -f ~/work.json.enc --fallback',
    "multi setup --also 'ejson -f ~/team/team.enc'",
    'multi setup --undo',
    'multi setup --docker',
  ];
  static override enableJsonFlag = true;
  static override flags = {
    local: Flags.boolean({ summary: 'for this repository only' }),
    url: Flags.string({ helpValue: 'URL', summary: 'for this host or path only' }),
    undo: Flags.boolean({
      summary: "restore git's config, and offer to copy your logins to the earlier helper; the store is kept",
    }),
    'keep-helpers': Flags.boolean({
      summary: "add this helper after git's other helpers, and leave those in use",
      exclusive: ['undo'],
    }),
    'take-over': Flags.boolean({
      summary: "also import plaintext files, remove git's store helper and delete the files, without asking",
      exclusive: ['undo'],
    }),
    'drop-source': Flags.string({
      helpValue: 'NAME',
      summary: 'stop asking a --source, such as helper:manager',
      multiple: true,
      multipleNonGreedy: true,
      exclusive: ['undo'],
    }),
    docker: Flags.boolean({
      summary: "set up Docker instead of git, and move its plaintext logins into git's store",
      exclusive: ['local', 'url', 'keep-helpers', 'take-over', 'drop-source', ...Object.keys(HELPER_FLAGS)],
    }),
    verbose: Flags.boolean({ summary: 'show the exact text of the credential.helper line' }),
    'dry-run': DRY_RUN_FLAG,
    yes: YES_FLAG,
    ...helperFlags(),
  };

  async run(): Promise<SetupResult> {
    const { flags } = await this.parse(Setup);
    const { app } = this;
    const { yes, verbose, 'dry-run': dryRun = false, 'take-over': takeOver } = flags;
    if (flags.docker) {
      if (this.namedSpec(flags))
        throw new InputError('--docker takes no store flags, since Docker uses the store that git uses', {
          reason: 'usage',
          fixes: ['first run "multi setup" with those flags, and then "multi setup --docker"'],
        });
      return (flags.undo ? undoDocker : setUpDocker)(app, { dryRun, yes });
    }

    const place = placeOf(app.git, flags.local, flags.url);
    if (flags.undo) {
      const { result, failure } = await undoSetup(app, { place, dryRun, verbose, yes });
      if (failure) {
        this.ui.note(failure);
        process.exitCode = EXIT_CODES.failed;
      }
      return result;
    }

    const named = this.namedSpec(flags);
    const { result, store, told, isIncomplete, lastWords } = await setUp(app, {
      place,
      named,
      flags,
      takeOver,
      keepHelpers: flags['keep-helpers'],
      verbose,
      dryRun,
      yes,
    });
    const findings = dryRun
      ? []
      : [
          ...orderFindings(app),
          ...submoduleFindings(app.git),
          ...(await plaintextFindings(app, store.spec, told)),
        ];
    const warnings = findings.filter(({ level }) => level !== 'ok');
    if (warnings.length) this.log(`\n${formatFindings(warnings)}\n`);
    for (const line of lastWords) this.ui.log(line);
    // Fail if plaintext remains, so that a script does not assume that it is gone.
    if (isIncomplete) process.exitCode = EXIT_CODES.failed;
    return result;
  }
}
