import type { Change } from '@git-credential-multi/core';
import {
  displayKey,
  entryName,
  findKey,
  formatKey,
  isLogin,
  losesSecret,
  parseAddress,
  parseExpiry,
  sampleUrl,
  segmentsOf,
  unmasked,
  withRule,
} from '@git-credential-multi/core/internal/entries';
import { definedFields, entryProblem, InputError } from '@git-credential-multi/core/internal/kit';
import { Args, Flags } from '@oclif/core';
import { apply } from '../changes/apply';
import { confirmSharedWrite } from '../changes/consent';
import { turnOnHttpPath } from '../changes/http-path';
import { reclaimSite } from '../changes/reclaim-site';
import { ruleWarnings, whyGitSkipsStore } from '../doctor/rule-warnings';
import { commandOn } from '../stores/open-store';
import { warnIfShared } from '../stores/readers';
import { askLine, canAsk, readSecret, strayPartOf } from '../system/questions';
import { StoreCommand } from './support/store-command';

export class Add extends StoreCommand {
  static override summary = 'Save a password or token as a rule for a host or a path';
  static override description =
    'A rule tells git which secret to use for every repository under its URL. You give the secret at a hidden prompt or on stdin, never as an argument. If the URL already has an entry, that entry gets the new secret and keeps its other fields.';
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
    expires: Flags.string({
      helpValue: 'WHEN',
      summary: 'when the secret expires, such as 12h, 30d, 2w or 2030-01-31',
    }),
    yes: Flags.boolean({
      char: 'y',
      summary:
        'if the URL has a path, also turn on credential.useHttpPath; only scripts that call "git credential" need that',
    }),
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Add);
    const typed = parseAddress(args.url);
    const password_expiry_utc =
      flags.expires === undefined ? undefined : parseExpiry(flags.expires, Date.now());
    const { app, ui } = this;
    const { store, keepDays } = this.choose(flags, sampleUrl(typed));
    // The store is read before the prompt, so that nobody types a secret for a store that does not open, or that other
    // people can read.
    const before = await store.read(typed.host);
    await confirmSharedWrite(app, store, [typed.host]);
    await warnIfShared(store, [typed.host], app.context);
    const address = unmasked(typed, before.keys());
    const key = findKey(before, formatKey(address)) ?? formatKey(address);
    const old = before.get(key);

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

    const change: Change = (current) => withRule(current, key, fields, Date.now(), keepDays);
    await apply({ write: { store, seen: new Map([[address.host, before]]), change } }, app);
    ui.log(`Saved the ${old && isLogin(old) ? 'login' : 'rule'} ${displayKey(key)} in ${store.id}.`);
    if (keepDays && losesSecret(old, fields))
      ui.log({
        message: 'This replaces its earlier secret',
        fixes: [{ say: 'to bring that secret back, run', run: commandOn(store, 'restore', entryName(key)) }],
      });

    const stray = strayPartOf(secret);
    if (stray) {
      const run = ['multi', 'add', entryName(key)];
      if (username) run.push(`--username=${username}`);
      if (flags.bearer) run.push('--bearer');
      if (flags.expires) run.push('--expires', flags.expires);
      ui.note({
        message: `the secret ${stray}, and was saved that way`,
        fixes: [{ say: 'if that was a mistake, run', run, onStore: true }],
      });
    }
    const url = sampleUrl(address);
    await reclaimSite(app, url, store);
    if (flags.yes && segmentsOf(address.path).length && /^https?:/.test(url))
      await turnOnHttpPath(app, address, before);
    const warnings = await ruleWarnings(
      app.git,
      store,
      key,
      definedFields({ username: old?.username, ...fields }),
    );
    [...warnings, whyGitSkipsStore(app, url, store) ?? []].flat().forEach(ui.note);
  }
}
