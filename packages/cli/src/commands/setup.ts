import { displayKey, formatKey, InputError, printable } from '@git-credential-multi/core/internal';
import { Flags, type Interfaces } from '@oclif/core';
import { orderFindings } from '../doctor/git-findings';
import { plaintextFindings } from '../doctor/plaintext';
import { checkStore } from '../doctor/store-findings';
import { parseAddress } from '../entries/address';
import { credentialKey } from '../git/config';
import { type HelperFlags, helperValue } from '../git/helper-value';
import { allHelpers, helperLineOf, helpersFor, isFromRepository, isOurs } from '../git/helpers';
import { flagsOf, oursAt, type Place, pointGitAt, removeHelper, replacedAt } from '../git/point';
import { runGit } from '../git/run-git';
import { knowsTokens } from '../git/version';
import { HELPER_FLAGS, parseHelperLine } from '../helper/arguments';
import { CommandError, describeFailure } from '../oclif/failure';
import { confirm, YES_FLAG } from '../oclif/questions';
import { StoreCommand } from '../oclif/store-command';
import { formatFindings } from '../print/findings';
import { roundTrip } from '../setup/round-trip';
import { openStore } from '../stores/open';
import { DEFAULT_BACKEND, type StoreSpec } from '../stores/spec';

function helperFlags(): Interfaces.FlagInput {
  return Object.fromEntries(
    Object.entries(HELPER_FLAGS).map(([name, flag]) => {
      const shared = {
        helpGroup: 'HELPER',
        summary: flag.description,
        exclusive: name === 'agent' ? ['no-agent'] : undefined,
      };
      return [
        name,
        'value' in flag ? Flags.string({ ...shared, helpValue: flag.value }) : Flags.boolean(shared),
      ];
    }),
  );
}

function placeOf(local: boolean, url: string | undefined): Place {
  if (local && !runGit(['rev-parse', '--git-dir']).ok)
    throw new InputError('--local works only inside a git repository');
  const address = url === undefined ? undefined : parseAddress(url);
  return {
    scope: local ? 'local' : 'global',
    url: address && formatKey({ ...address, protocol: address.protocol ?? 'https' }),
  };
}

function inWords({ scope }: Place): string {
  return scope === 'local' ? "this repository's git config" : `your ${scope} git config`;
}

export class Setup extends StoreCommand {
  static override summary = 'Make git use a store, and prove that it works';
  static override description =
    'It writes one credential.helper line and keeps every other helper. Run again, it changes only what its flags name. To drop a helper flag, undo and set up anew.';
  static override examples = [
    'multi setup',
    'multi setup --backend keychain --yes',
    'multi setup --url https://git.example.com -f ~/work.json.enc --fallback',
    'multi setup --undo',
  ];
  static override flags = {
    local: Flags.boolean({ summary: 'for this repository only' }),
    url: Flags.string({ helpValue: 'URL', summary: 'for this host or path only' }),
    undo: Flags.boolean({ summary: "remove the line from git's config; the store stays" }),
    yes: YES_FLAG,
    ...helperFlags(),
  };

  async run(): Promise<void> {
    const { flags } = await this.parse(Setup);
    const place = placeOf(flags.local, flags.url);
    if (flags.undo) return this.undo(place);

    const old = replacedAt(place);
    const given = Object.fromEntries(
      Object.entries(flags).filter(([name]) => name in HELPER_FLAGS),
    ) as HelperFlags;
    const { agent, 'no-agent': noAgent, ...others } = flagsOf(old);
    const lineFlags = { ...(given.agent || given['no-agent'] ? others : flagsOf(old)), ...given };
    const { policy } = parseHelperLine(
      Object.entries(lineFlags).map(([name, value]) => (value === true ? `--${name}` : `--${name}=${value}`)),
    );
    const spec = this.namedSpec(flags) ?? this.currentSpec(place);
    const store = openStore(spec);
    const errors = (await checkStore(() => store)).filter(({ level }) => level === 'error');
    if (errors.length) {
      this.log(formatFindings(errors));
      throw new CommandError('failed', `${store.id} cannot work here, so git's config was not changed`);
    }

    const line = helperValue(spec, lineFlags);
    const setting = `  ${printable(`${credentialKey('helper', place.url && displayKey(place.url))} = ${line}`)}`;
    if (old?.value === line) {
      this.log(`This line is in ${inWords(place)} already:\n${setting}`);
    } else {
      this.log(`This line goes into ${inWords(place)}:\n${setting}`);
      if (old)
        this.log(
          `It replaces the one below. No entries are moved; "multi migrate" does that.\n  ${printable(old.value)}`,
        );
      await confirm('Go ahead?', flags.yes, true);
      pointGitAt(spec, place, lineFlags);
    }
    if (policy.fallback && !knowsTokens()) this.note('--fallback has no effect before git 2.46');

    const findings = [...orderFindings(), ...plaintextFindings()];
    if (findings.length) this.log(`\n${formatFindings(findings)}\n`);
    const proved = await roundTrip(line, store, policy.readOnly, (message) => this.note(message)).catch(
      (error: unknown) => {
        throw new CommandError(
          'failed',
          `git is set up, but the test of it failed: ${describeFailure(error).message}`,
        );
      },
    );
    const id = printable(store.id);
    this.log(
      proved === 'saved'
        ? `Git saved a test login in ${id} and read it back. It is removed again.`
        : `Git can read ${id}, and will not write to it.`,
    );
    this.log(
      proved === 'saved' ? 'Done. The next time that you sign in with git, it will remember.' : 'Done.',
    );
  }

  /** The store of the line at this place, else of the user's own general line. A repository's never goes global. */
  private currentSpec(place: Place): StoreSpec {
    const helper =
      replacedAt(place) ??
      helpersFor(
        undefined,
        allHelpers().filter((one) => !isFromRepository(one)),
      ).find(isOurs);
    return helper ? helperLineOf(helper).spec : { backend: DEFAULT_BACKEND, options: {} };
  }

  private undo(place: Place): void {
    const lines = new Map(oursAt(place).map((helper) => [`${helper.file}\n${helper.value}`, helper]));
    for (const helper of lines.values()) {
      removeHelper(helper);
      this.log(
        `Removed this line from ${inWords(place)}. The store is as it was.\n  ${printable(helper.value)}`,
      );
    }
    if (!lines.size) this.log(`There is no such line in ${inWords(place)}.`);
    for (const { url, file } of allHelpers().filter(isOurs)) {
      this.log(
        printable(
          `Git still uses this helper through ${credentialKey('helper', url && displayKey(url))} in ${file}.`,
        ),
      );
    }
  }
}
