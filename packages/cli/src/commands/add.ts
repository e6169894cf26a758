import type { Entries } from '@git-credential-multi/core';
import {
  type Address,
  definedFields,
  displayKey,
  entryProblem,
  findKey,
  formatKey,
  InputError,
  isLogin,
  liveEntries,
  parseKey,
  printable,
  quoteWord,
  segmentsOf,
} from '@git-credential-multi/core/internal';
import { Args, Flags } from '@oclif/core';
import { warnIfShared } from '../stores/readers';
import { userContext } from '../system/context';
import { parseAddress, sampleUrl } from '../../../core/src/entries/address';
import { cautionsFor, httpPathKeys, sendsPath } from '../doctor/rule-warnings';
import { losesSecret, parseExpiry, withRule } from '../../../core/src/entries/rule';
import { changeConfig, GLOBAL } from '../git/edit-config';
import { askLine, askYesNo, canAsk, readSecret, strayPartOf, YES_FLAG } from '../system/questions';
import { StoreCommand } from './store-command';

export class Add extends StoreCommand {
  static override summary = 'Write a rule: the account to use for a host or a path';
  static override description =
    'The secret comes from a hidden prompt or from stdin, never from an argument. An entry that is there already gets the new secret and keeps its other fields.';
  static override examples = [
    'multi add https://git.example.com --username ann',
    'multi add https://git.example.com/acme --username ann-at-acme --expires 90d',
    `multi add 'https://*.corp.example' --bearer --password-stdin < token.txt`,
  ];
  static override args = {
    url: Args.string({
      required: true,
      ignoreStdin: true,
      description: '[protocol://][user@]host[:port][/path]',
    }),
  };
  static override flags = {
    username: Flags.string({ char: 'u', helpValue: 'NAME', summary: 'the account to sign in as' }),
    'password-stdin': Flags.boolean({ summary: 'read the password or token from stdin' }),
    bearer: Flags.boolean({ summary: 'send the secret as a bearer token (git 2.46+)' }),
    expires: Flags.string({ helpValue: 'WHEN', summary: 'such as 12h, 30d, 2w or 2030-01-31' }),
    yes: YES_FLAG,
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Add);
    const address = parseAddress(args.url);
    const url = sampleUrl(address);
    const password_expiry_utc =
      flags.expires === undefined ? undefined : parseExpiry(flags.expires, Date.now());
    const store = this.store(flags, url);
    // Read first, so that nobody types a secret for a store that does not open.
    const before = await store.read(address.host);
    const key = findKey(before, formatKey(address)) ?? formatKey(address);
    const old = before.get(key);
    await this.guardWrite(flags, url, address.host);
    await warnIfShared(store, [address.host], userContext('multi'));

    let username = flags.username;
    if (username === undefined && address.username === undefined && !flags.bearer && canAsk()) {
      username =
        (await askLine(old?.username ? 'Username (Enter keeps the current one): ' : 'Username: ')) ||
        undefined;
    }
    const prompt = `${flags.bearer ? 'Token' : 'Password or token'} for ${displayKey(key)}: `;
    const secret = await readSecret(prompt, flags['password-stdin']);
    const held = flags.bearer ? { authtype: 'Bearer', credential: secret } : { password: secret };
    const fields = definedFields({ username, ...held, password_expiry_utc });
    const problem = entryProblem(fields);
    if (problem) throw new InputError(`nothing was saved: ${problem}`);

    const keepDays = this.keepErasedDays(flags, url);
    await store.update([address.host], (current) => withRule(current, key, fields, Date.now(), keepDays));
    this.log(
      `Saved the ${old && isLogin(old) ? 'login' : 'rule'} ${displayKey(key)} in ${printable(store.id)}.`,
    );
    if (keepDays && losesSecret(old, fields))
      this.log('"multi restore" can bring back the secret that it had.');
    const stray = strayPartOf(secret);
    if (stray) {
      const again = ['multi add', quoteWord(displayKey(key))];
      if (username) again.push(quoteWord(`--username=${username}`));
      if (flags.bearer) again.push('--bearer');
      if (flags.expires) again.push('--expires', quoteWord(flags.expires));
      this.note(`the secret ${stray}, and was saved that way; to give it anew, run "${again.join(' ')}"`);
    }

    if (segmentsOf(address.path).length && /^https?:/.test(url))
      await this.offerHttpPath(address, before, flags.yes);
    for (const caution of await cautionsFor(store, key, { ...old, ...fields }, flags.bearer))
      this.note(caution);
  }

  private async offerHttpPath(address: Address, entries: Entries, yes: boolean): Promise<void> {
    if (sendsPath(address))
      return this.log(`Git's useHttpPath is on for ${address.host}, as this rule needs.`);
    this.log(
      `Git's useHttpPath is off for ${address.host}, so git leaves out the path and this rule cannot answer.`,
    );
    const hasLogins = [...liveEntries(entries)].some(([key, entry]) => isLogin(entry) && !parseKey(key).path);
    const keys = httpPathKeys(address, hasLogins);
    const commands = keys.map((key) => `  git config --global ${quoteWord(key)} true`).join('\n');
    if (!yes && !(await askYesNo('Turn it on?', true))) return this.log(`To turn it on:\n${commands}`);
    for (const key of keys) changeConfig(GLOBAL, '--replace-all', key, 'true');
    this.log(
      `Turned it on${hasLogins ? " for this path alone, so that the host's logins keep working" : ''}:\n${commands}`,
    );
    if (!sendsPath(address))
      this.note('a later setting turns it off again; see "git config --list --show-origin"');
  }
}
