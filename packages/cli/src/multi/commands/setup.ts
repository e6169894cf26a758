import type { Store } from '@git-credential-multi/core';
import { displayKey, printable } from '@git-credential-multi/core/internal';
import { Flags, type Interfaces } from '@oclif/core';
import { startAgent } from '../../agent/control';
import { openStore } from '../../agent/open-store';
import { credentialKey } from '../../git/config';
import { allHelpers, isOurs, settingOf } from '../../git/helper-lines';
import { knowsTokens } from '../../git/run-git';
import { HELPER_FLAGS, type HelperLine, parseHelperLine } from '../../helper/arguments';
import { secretVariables, type StoreSpec, storeWords } from '../../stores/spec';
import { userContext } from '../../system/context';
import { orderFindings } from '../doctor/git-findings';
import { plaintextFindings } from '../doctor/plaintext';
import { checkStore } from '../doctor/store-findings';
import { helperValue, shownLine } from '../lines/compose';
import { oursAt, outdatedAt, type Place, pointGitAt, removeHelper, replaceHelper } from '../lines/point';
import { placeOf, planLine } from '../setup/choices';
import { arrangeRepositories, releaseRepositories } from '../setup/repositories';
import { roundTrip } from '../setup/round-trip';
import { mendWindowsShims } from '../setup/windows-shims';
import { CommandError, describeFailure } from '../terminal/errors';
import { formatFindings } from '../terminal/format';
import { confirm, YES_FLAG } from '../terminal/questions';
import { StoreCommand } from './store-command';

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
    "multi setup --also 'ejson -f ~/team/team.enc'",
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

    const { spec, flags: lineFlags, old, also, absorbed } = planLine(place, this.namedSpec(flags), flags);
    // Read as the helper will read it, so that a bad value is refused before it is written.
    const parsed = parseHelperLine(storeWords(spec, lineFlags));
    const store = await this.checked(spec, parsed.policy.readOnly);
    for (const other of also) await this.checked(other, true, true);

    const line = helperValue(spec, lineFlags);
    const setting = `  ${printable(`${credentialKey('helper', place.url && displayKey(place.url))} = ${line}`)}`;
    if (old?.value === line) {
      this.log(`This line is in ${inWords(place)} already:\n${setting}`);
    } else {
      this.log(`This line goes into ${inWords(place)}:\n${setting}`);
      if (old) this.log(`It replaces:\n  ${shownLine(old.value)}`);
      if (old && this.namedSpec(flags))
        this.log('No entries are moved. To move them between stores, use "multi migrate".');
    }
    for (const { value } of absorbed)
      this.log(`This line is no longer needed, and goes:\n  ${shownLine(value)}`);
    const outdated = outdatedAt(place, [...absorbed, ...(old ? [old] : [])]);
    for (const [helper] of outdated)
      this.log(`This line keeps its store, and will work with any PATH:\n  ${shownLine(helper.value)}`);
    if (old?.value !== line || outdated.length || absorbed.length)
      await confirm('Go ahead?', flags.yes, true);
    for (const helper of absorbed) removeHelper(helper);
    pointGitAt(spec, place, lineFlags);
    for (const [helper, value] of outdated) replaceHelper(helper, value);
    mendWindowsShims();
    arrangeRepositories(this.printer);
    if (parsed.policy.fallback && !knowsTokens()) this.note('--fallback has no effect before git 2.46');

    const findings = [...orderFindings(), ...(await plaintextFindings())];
    if (findings.length) this.log(`\n${formatFindings(findings)}\n`);
    // The other stores would only be asked for the test login.
    await this.prove(helperValue(spec, { ...lineFlags, also: [] }), parsed, printable(store.id)).catch(
      (error: unknown) => {
        throw new CommandError(
          'failed',
          `git is set up, but the test of it failed: ${describeFailure(error).message}`,
        );
      },
    );
  }

  private async checked(spec: StoreSpec, readOnly: boolean, mustExist = false): Promise<Store> {
    const store = openStore(spec, { ...userContext('multi'), readOnly });
    const errors = (await checkStore(store, mustExist)).filter(({ level }) => level === 'error');
    if (!errors.length) return store;
    this.log(formatFindings(errors));
    throw new CommandError('failed', `${store.id} cannot work here, so git's config was not changed`);
  }

  private async prove(line: string, parsed: HelperLine, id: string): Promise<void> {
    const variables = secretVariables(parsed.spec).join(' and ');
    if (parsed.agent.mode === 'start' && variables) {
      this.note('--agent has no effect, since a key from a variable goes to no other process');
    } else if (parsed.agent.mode === 'start') {
      const { pid } = await startAgent(parsed.agent.idleMs);
      this.log(`The agent is running (process ${pid}).`);
    }
    const outcome = await roundTrip(line, parsed, (message) => this.note(message));
    if (outcome === 'opened') return this.log(`Done. ${id} opens wherever git is run with ${variables} set.`);
    if (outcome === 'read') {
      return this.log(`Done. Git can read ${id}, and will not write to it.`);
    }
    if (outcome === 'tracked')
      return this.log(
        `Done. Git can read ${id}. Writing was not tested, since that would change a tracked file.`,
      );
    if (outcome === 'billed') {
      this.log(`Git can read ${id}. Writing was not tested, since AWS bills each secret.`);
      return this.log('Done. If the role may write, git will remember the next time that you sign in.');
    }
    this.log(`Git saved a test login in ${id} and read it back. It is removed again.`);
    this.log('Done. The next time that you sign in with git, it will remember.');
  }

  private undo(place: Place): void {
    const lines = new Map(oursAt(place).map((helper) => [`${helper.file}\n${helper.value}`, helper]));
    for (const helper of lines.values()) {
      removeHelper(helper);
      this.log(
        `Removed this line from ${inWords(place)}. The store is as it was.\n  ${shownLine(helper.value)}`,
      );
    }
    releaseRepositories([...lines.values()], this.printer);
    if (!lines.size) this.log(`There is no such line in ${inWords(place)}.`);
    for (const helper of allHelpers().filter(isOurs))
      this.log(printable(`Git still uses this helper through ${settingOf(helper)}.`));
  }
}
