import { displayKey, entryName, MASK, unmasked } from '@git-credential-multi/core/internal/entries';
import { InputError } from '@git-credential-multi/core/internal/kit';
import { Flags } from '@oclif/core';
import { FORGE_NAMES, FORGES } from '../auth/forges';
import type { LoginOptions } from '../auth/sign-in-plan';
import type { SignInTarget } from '../auth/target';
import { addSource } from '../changes/add-source';
import { confirmSharedWrite } from '../changes/consent';
import { reclaimSite } from '../changes/reclaim-site';
import { explain } from '../doctor/explain';
import { pushesWithoutLogin } from '../doctor/remote-findings';
import { headerInTheWay } from '../git/http-config';
import { CLI_NAMES, type CliName } from '../git/known-helpers';
import { remoteNames, resolveRemote } from '../git/remote';
import { readSecret } from '../system/questions';
import { withoutStraySecrets } from '../system/secrets';
import { REMOTE_ARG } from './support/flags';
import { StoreCommand } from './support/store-command';
import { summarize, type Summary } from './support/summary';
import { terminalPrompter } from './support/terminal-prompter';

/** The flags that choose a way to sign in other than OAuth. They exclude each other and the OAuth flags. */
const WAYS = ['token', 'from', 'password-stdin', 'app-id'];
const OAUTH = { helpGroup: 'OAUTH', exclusive: WAYS };

function otherWays(flag: string): string[] {
  return WAYS.filter((one) => one !== flag);
}

export class Login extends StoreCommand {
  static override summary = 'Sign in to a git server, by the shortest way that it offers';
  static override description = [
    'Sign in once for each account, and git gives each repository the account that can reach it. A URL with an organisation binds that organisation to the account.\n',
    "At a terminal, it offers the accounts that gh, glab or az has for the host. On Gitea and Forgejo it asks for your password, and makes a token with it. Otherwise it opens the forge's page for a new token, and takes the token at a hidden prompt or on stdin. Given a repository, it tests the login there, and keeps the old one if that fails.\n",
    "With an OAuth app's client id, it signs in by OAuth, and git refreshes the token from then on. To register an app:",
    ...Object.values(FORGES).map(({ title, register }) => `- ${title}: ${register}.`),
    '\nThe keys under credential.URL of Git Credential Manager and git-credential-oauth can name the app too.',
  ].join('\n');
  static override usage = 'login [URL] [FLAGS]';
  static override examples = [
    'multi login',
    'multi login github.com/acme',
    'multi login github.com --from gh',
    'multi login github.com --token < token.txt',
    'multi login github.com/acme --app-id 123456 --app-key app.pem',
    'multi login gitlab.com --client-id ID',
    'multi login git.example.com --client-id ID --issuer https://sso.example.com --device',
  ];
  static override enableJsonFlag = true;
  static override args = { url: REMOTE_ARG };
  static override flags = {
    username: Flags.string({
      char: 'u',
      helpValue: 'NAME',
      summary: 'the account (default: the one that the forge names)',
    }),
    token: Flags.boolean({ summary: 'take a token, even where a client id is set' }),
    from: Flags.option({
      options: CLI_NAMES,
      exclusive: otherWays('from'),
      summary: "take that tool's login, without asking",
    })(),
    'password-stdin': Flags.boolean({
      exclusive: otherWays('password-stdin'),
      summary:
        'on Gitea or Forgejo, make a token with the password on stdin; a second line is the one-time code',
    }),
    'app-id': Flags.string({
      helpGroup: 'GITHUB APP',
      helpValue: 'ID',
      exclusive: [...otherWays('app-id'), 'username'],
      dependsOn: ['app-key'],
      summary: "the app's id or client id",
    }),
    'app-key': Flags.string({
      helpGroup: 'GITHUB APP',
      helpValue: 'FILE',
      dependsOn: ['app-id'],
      summary: "the app's private key, which is saved in the store",
    }),
    'no-check': Flags.boolean({ summary: 'save a token without asking the server about it' }),
    forge: Flags.option({ options: FORGE_NAMES, summary: 'what the server runs (default: detected)' })(),
    'forge-url': Flags.string({
      helpValue: 'URL',
      summary: 'the folder that the forge is installed in (default: detected)',
    }),
    'client-id': Flags.string({ ...OAUTH, helpValue: 'ID', summary: 'the app to sign in through' }),
    'client-secret-stdin': Flags.boolean({
      ...OAUTH,
      summary: "read the app's secret from stdin or a hidden prompt",
    }),
    scopes: Flags.string({ ...OAUTH, helpValue: 'LIST', summary: 'the scopes to ask for, between spaces' }),
    issuer: Flags.string({
      ...OAUTH,
      helpValue: 'URL',
      summary: 'the sign-in server, if it is not the git server',
    }),
    device: Flags.boolean({ ...OAUTH, summary: 'sign in with a code, in a browser on any machine' }),
    browser: Flags.boolean({
      ...OAUTH,
      exclusive: [...WAYS, 'device'],
      summary: 'sign in by a redirect, even without a display',
    }),
  };

  async run(): Promise<{ store: string; entry: Summary; checked: boolean; source: CliName | null }> {
    const { args, flags } = await this.parse(Login);
    if (flags.username === '') throw new InputError('--username needs a value');
    const { app, ui } = this;
    const { url, want: typed } = resolveRemote(app.git, args.url, flags.username);
    if (!/^https?:/.test(url) || !URL.canParse(url) || args.url?.replace(MASK, '').includes('*'))
      throw new InputError('only one http or https server can be signed in to', {
        fixes: [{ say: 'for other entries, see', run: ['multi', 'add', '--help'] }],
      });
    // A token given in place of the host must be refused here, or a DNS lookup would send it over the network.
    if (withoutStraySecrets(typed.host) !== typed.host)
      throw new InputError('that looks like a token', {
        fixes: ['name the server, and give the token at the prompt'],
      });
    const chosen = this.choose(flags, url);
    const { store, keepDays } = chosen;
    // Read first, so that nobody signs in for a store that does not open.
    const entries = await store.read(typed.host);
    await confirmSharedWrite(app, store, [typed.host]);
    const want = unmasked(typed, entries.keys());

    const { planSignIn, signIn } = await import('../auth/login');
    const settings = {
      clientId: flags['client-id'],
      clientSecret: flags['client-secret-stdin']
        ? (await readSecret("The app's secret: ", true)).trim()
        : undefined,
      scopes: flags.scopes,
      issuer: flags.issuer,
      forge: flags.forge,
      forgeUrl: flags['forge-url'],
    };
    const way = flags['password-stdin']
      ? 'password'
      : (['token', 'device', 'browser'] as const).find((name) => flags[name]);
    const { 'app-id': id, 'app-key': keyFile = '' } = flags;
    const options: LoginOptions = {
      want,
      username: flags.username && want.username,
      isTyped: args.url !== undefined && !remoteNames(app.git).includes(args.url),
      url,
      flags: settings,
      way,
      from: flags.from,
      app: id === undefined ? undefined : { id, keyFile },
      unchecked: flags['no-check'],
    };
    const target: SignInTarget = {
      store,
      context: app.context,
      report: ui.note,
      keepDays,
      addSource: (...args) => addSource(app, store, ...args),
    };
    const plan = await planSignIn(app.git, options, entries);
    const {
      key,
      entry,
      summary,
      checked,
      notes,
      source = null,
    } = await signIn(target, plan, terminalPrompter());
    ui.log(source ? summary : `${summary} It is saved in ${store.id}.`);
    notes.forEach(ui.note);
    await reclaimSite(app, url, store);

    const { explanation, answeredBy, warnings } = await explain(
      app,
      chosen,
      resolveRemote(app.git, args.url),
    );
    const { account } = explanation;
    // Warn only if a named user, a rule or a binding (steps 1 and 2) hides the new login. In the later steps, git gets
    // the new login for any repository that only its account can reach.
    const isHidden = source
      ? explanation.answer?.source !== source
      : answeredBy?.key !== key && account && (account.step ?? 0) < 3;
    if (answeredBy && isHidden)
      ui.note({
        message: `${displayKey(answeredBy.key)} answers for that URL`,
        fixes: [{ say: 'to see why, run', run: ['multi', 'which', entryName(url)], onStore: true }],
      });
    const header = headerInTheWay(app.git, url);
    [...warnings, ...(header ? [header] : []), ...(await pushesWithoutLogin(app, chosen, args.url))].forEach(
      ui.note,
    );
    return { store: store.id, entry: summarize(key, entry, Date.now()), checked, source };
  }
}
