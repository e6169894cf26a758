import type { Store } from '@git-credential-multi/core';
import {
  displayKey,
  InputError,
  isStoreError,
  printable,
  quoteWord,
} from '@git-credential-multi/core/internal';
import { Flags, type Interfaces } from '@oclif/core';
import { startAgent } from '../stores/agent/control';
import { openStore } from '../stores/open-store';
import { credentialKey } from '../git/config';
import { allHelpers, type Helper, isOurs, settingOf } from '../git/helper-lines';
import { knowsTokens } from '../git/run-git';
import { HELPER_FLAGS, type HelperLine, parseHelperLine } from '../stores/helper-line';
import { secretVariables, type StoreSpec, storeWords, wordsFromSpec } from '../stores/spec';
import { userContext } from '../system/context';
import { onStore } from '../doctor/diagnose';
import { orderFindings } from '../doctor/git-findings';
import { otherHelperNotes } from '../doctor/order-findings';
import { plaintextFindings } from '../doctor/plaintext-findings';
import { checkStore } from '../doctor/store-findings';
import { storesOf } from '../stores/chain';
import { helperValue, shownLine } from '../changes/line-text';
import { setupCommand, textFor } from '../git/pasteable';
import { oursAt, outdatedAt, type Place, setHelperLine, removeHelper, replaceHelper } from '../git/edit-config';
import { usesStore } from '../git/find-lines';
import { moveFor } from '../git/place-line';
import { placeOf, planLine, slowStore } from '../changes/plan-setup';
import { arrangeRepositories, releaseRepositories } from '../changes/repositories';
import { type Proof, roundTrip } from '../changes/test-line';
import { takeOver } from '../changes/take-over';
import { fixWindowsShims } from '../system/windows-shims';
import { CommandError, describeFailure } from './support/failure';
import { formatFindings } from '../system/format';
import { askYesNo, canAsk, confirm, YES_FLAG } from '../system/questions';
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

/** How the entries of a replaced line's store would follow. */
function migrationHint(old: Helper, spec: StoreSpec): string {
  const [from] = storesOf([old]);
  const words = from && ['multi', 'migrate', '--from', wordsFromSpec(from.spec), '--to', wordsFromSpec(spec)];
  return printable(
    `No entries are moved.${words ? ` To copy them, run "${words.map(quoteWord).join(' ')}".` : ''}`,
  );
}

/** Words an error that comes once the line is written. */
function failure(spec: StoreSpec, what: string): (error: unknown) => never {
  return (error) => {
    const { message } = describeFailure(error);
    throw new CommandError(
      'failed',
      `git is set up, but ${what}: ${isStoreError(error) ? textFor(spec, message) : message}`,
    );
  };
}

function lastWords(proof: Proof, id: string, spec: StoreSpec): string {
  return {
    opened: `Done. ${id} opens wherever git is run with ${secretVariables(spec).join(' and ')} set.`,
    read: `Done. Git can read ${id}, and will not write to it.`,
    tracked: `Done. Git can read ${id}. Writing was not tested, since that would change a tracked file.`,
    billed: 'Done. If the role may write, git will remember the next time that you sign in.',
    saved: 'Done. The next time that you sign in with git, it will remember.',
  }[proof];
}

const AGENT_OFFER = 'Have the agent answer git, and keep what it reads in memory?';

export class Setup extends StoreCommand {
  static override summary = 'Make git use a store, and prove that it works';
  static override description =
    'It writes one credential.helper line and keeps every other helper. If it finds logins in plaintext, it offers to take them over; --yes alone does not. Run again, it changes only what its flags name. To drop a helper flag, undo and set up anew.';
  static override examples = [
    'multi setup',
    'multi setup --take-over',
    'multi setup --backend keychain --yes',
    'multi setup --url https://git.example.com -f ~/work.json.enc --fallback',
    "multi setup --also 'ejson -f ~/team/team.enc'",
    'multi setup --undo',
  ];
  static override flags = {
    local: Flags.boolean({ summary: 'for this repository only' }),
    url: Flags.string({ helpValue: 'URL', summary: 'for this host or path only' }),
    undo: Flags.boolean({ summary: "remove the line from git's config; the store stays" }),
    'take-over': Flags.boolean({
      summary: "import plaintext logins, remove git's store helper and delete its file, without asking",
      exclusive: ['undo'],
    }),
    yes: YES_FLAG,
    ...helperFlags(),
  };

  async run(): Promise<void> {
    const { flags } = await this.parse(Setup);
    const place = placeOf(flags.local, flags.url);
    if (flags.undo) return this.undo(place);

    const plan = planLine(place, this.namedSpec(flags), flags);
    const { spec, old, also, absorbed } = plan;
    // Read as the helper will read it, so that a bad value is refused before it is written.
    const { readOnly } = parseHelperLine(storeWords(spec, plan.flags)).policy;
    if (readOnly && flags['take-over'])
      throw new InputError('--take-over needs a store that git may write, and this line has --read-only');
    const store = await this.checked(spec, readOnly);
    for (const other of also) await this.checked(other, true, true);

    // --take-over agrees to the line that it needs, but not to leaving the store that git has now.
    const leaves = old && !usesStore(old, store.id) && !also.length;
    const yes = flags.yes || (flags['take-over'] && !leaves);
    const slow = slowStore(plan);
    const mayAsk = !yes && canAsk();
    const withAgent = slow && mayAsk && (await askYesNo(`${slow} is slow to ask. ${AGENT_OFFER}`, true));
    const lineFlags = withAgent
      ? planLine(place, this.namedSpec(flags), { ...flags, agent: true }).flags
      : plan.flags;
    const parsed = parseHelperLine(storeWords(spec, lineFlags));
    if (parsed.agent.mode === 'never') process.env.MULTI_NO_AGENT = '1';
    const line = helperValue(spec, lineFlags);
    const setting = `  ${printable(`${credentialKey('helper', place.url && displayKey(place.url))} = ${line}`)}`;
    if (old?.value === line) {
      this.log(`This line is in ${inWords(place)} already:\n${setting}`);
    } else {
      this.log(`This line goes into ${inWords(place)}:\n${setting}`);
      if (old) this.log(`It replaces:\n  ${shownLine(old.value)}`);
      if (leaves) this.log(migrationHint(old, spec));
    }
    for (const { value } of absorbed)
      this.log(`This line is no longer needed, and goes:\n  ${shownLine(value)}`);
    const outdated = outdatedAt(place, [...absorbed, ...(old ? [old] : [])]);
    for (const [helper] of outdated)
      this.log(`This line keeps its store, and will work with any PATH:\n  ${shownLine(helper.value)}`);
    const moves = old && moveFor(old);
    if (moves) this.log('It moves before the empty line that gives a host to its own helper.');
    if (old?.value !== line || moves || outdated.length || absorbed.length)
      await confirm('Go ahead?', yes, true);
    for (const helper of absorbed) removeHelper(helper);
    setHelperLine(spec, place, lineFlags);
    for (const [helper, value] of outdated) replaceHelper(helper, value);
    fixWindowsShims();
    arrangeRepositories(this.printer);
    if (parsed.policy.fallback && !knowsTokens()) this.note('--fallback has no effect before git 2.46');

    // The other stores would only be asked for the test login.
    const proof = await this.prove(helperValue(spec, { ...lineFlags, also: [] }), parsed, store).catch(
      failure(spec, 'the test of it failed'),
    );
    if (flags['take-over'] && proof === 'read')
      throw new CommandError(
        'failed',
        `git is set up, but ${store.id} takes no writes, so nothing was taken over`,
      );
    const told =
      proof !== 'read' && (flags['take-over'] || mayAsk)
        ? await takeOver({ place, spec, agreed: flags['take-over'] }, this.printer).catch(
            failure(spec, 'the take-over stopped'),
          )
        : [];

    const findings = [...orderFindings(), ...(await plaintextFindings(spec, told))];
    if (findings.length) this.log(`\n${formatFindings(findings)}\n`);
    for (const note of otherHelperNotes()) this.log(printable(note));
    if (slow && !mayAsk)
      this.log(
        printable(`${slow} is slow to ask. For quicker answers, run ${setupCommand(place, '--agent')}.`),
      );
    this.log(printable(lastWords(proof, store.id, spec)));
  }

  private async checked(spec: StoreSpec, readOnly: boolean, mustExist = false): Promise<Store> {
    const store = openStore(spec, { ...userContext('multi'), readOnly });
    const errors = (await checkStore(store, mustExist)).filter(({ level }) => level === 'error');
    if (!errors.length) return store;
    this.log(formatFindings(errors.map((error) => onStore(spec, error))));
    throw new CommandError('failed', `${store.id} cannot work here, so git's config was not changed`);
  }

  private async prove(line: string, parsed: HelperLine, store: Store): Promise<Proof> {
    const variables = secretVariables(parsed.spec).join(' and ');
    if (parsed.agent.mode === 'start' && variables) {
      this.note('--agent has no effect, since a key from a variable goes to no other process');
    } else if (parsed.agent.mode === 'start') {
      const { pid } = await startAgent(parsed.agent.idleMs);
      this.log(`The agent is running (process ${pid}).`);
    }
    const said: string[] = [];
    const proof = await roundTrip(line, parsed, (message) => {
      said.push(message);
      this.note(message);
    });
    const id = printable(store.id);
    if (proof === 'billed')
      this.log(`Git can read ${id}. Writing was not tested, since AWS bills each secret.`);
    if (proof === 'saved') this.log(`Git saved a test login in ${id} and read it back. It is removed again.`);
    // A key that was made just now came with this advice.
    if (store.recipients && proof !== 'read' && !said.some((message) => message.includes('back it up'))) {
      const [opening] = await checkStore(store);
      if (opening?.level === 'ok')
        this.log(
          printable(`${opening.message}. Back up that key: the store is lost without one that opens it.`),
        );
    }
    return proof;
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
