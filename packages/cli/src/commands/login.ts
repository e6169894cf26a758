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
  static override summary = 'Sign in to a git server, and save the login for git';
  static override description = [
    'Sign in once for each account, and each repository gets the account that can reach it. If the URL names an organisation, git uses this account for all repositories of that organisation.\n',
    "If gh, glab or az is signed in to the host, the command offers you that account. On Gitea and Forgejo, it asks for your password and makes a token with it. Otherwise it opens the server's page for a new token, and you paste the token at a hidden prompt. Without a terminal, it reads the token from stdin. If the URL is a repository, the new login is tested there, and your old login stays if the test fails.\n",
    'With --client-id, you sign in through your own OAuth app, and the token is refreshed automatically from then on. To register an app:',
    ...Object.values(FORGES).map(({ title, register }) => `- ${title}: ${register}.`),
    "\nYou can also name the app in git's config, as credential.URL.oauthClientId. The OAuth settings of Git Credential Manager and git-credential-oauth work here too.",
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
      summary: 'the account to sign in as (default: the account that the token belongs to)',
    }),
    token: Flags.boolean({
      summary: 'paste a token or read it from stdin, and skip the other ways to sign in',
    }),
    from: Flags.option({
      options: CLI_NAMES,
      exclusive: otherWays('from'),
      summary: 'use the account that this tool is signed in to, without asking',
    })(),
    'password-stdin': Flags.boolean({
      exclusive: otherWays('password-stdin'),
      summary:
        'on Gitea or Forgejo, read your password from stdin and make a token with it; put any one-time code on a second line',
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
    forge: Flags.option({
      options: FORGE_NAMES,
      summary: 'the software that the server runs (default: detected)',
    })(),
    'forge-url': Flags.string({
      helpValue: 'URL',
      summary: "the forge's root URL, if it is installed in a subfolder (default: detected)",
    }),
    'client-id': Flags.string({ ...OAUTH, helpValue: 'ID', summary: 'the client id of your OAuth app' }),
    'client-secret-stdin': Flags.boolean({
      ...OAUTH,
      summary: "read the app's secret from stdin or a hidden prompt",
    }),
    scopes: Flags.string({
      ...OAUTH,
      helpValue: 'LIST',
      summary: 'the scopes to ask for, separated by spaces',
    }),
    issuer: Flags.string({
      ...OAUTH,
      helpValue: 'URL',
      summary: 'the sign-in server, if it is not the git server',
    }),
    device: Flags.boolean({ ...OAUTH, summary: 'get a code to enter in a browser on any machine' }),
    browser: Flags.boolean({
      ...OAUTH,
      exclusive: [...WAYS, 'device'],
      summary: 'sign in with a browser and not with a code, even without a display',
    }),
  };

  async run(): Promise<{ store: string; entry: Summary; checked: boolean; source: CliName | null }> {
    const { args, flags } = await this.parse(Login);
    if (flags.username === '') throw new InputError('--username needs a value');
    const { app, ui } = this;
    const { url, want: typed } = resolveRemote(app.git, args.url, flags.username);
    if (!/^https?:/.test(url) || !URL.canParse(url) || args.url?.replace(MASK, '').includes('*'))
      throw new InputError('the URL must name one http or https server, without a wildcard', {
        fixes: [{ say: 'to save a secret for any other URL, see', run: ['multi', 'add', '--help'] }],
      });
    // A token given in place of the host must be refused here, or a DNS lookup would send it over the network.
    if (withoutStraySecrets(typed.host) !== typed.host)
      throw new InputError('the URL looks like a token', {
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
        message: `for that URL, git still uses ${displayKey(answeredBy.key)} instead of the new login`,
        fixes: [{ say: 'to see why, run', run: ['multi', 'which', entryName(url)], onStore: true }],
      });
    const header = headerInTheWay(app.git, url);
    [...warnings, ...(header ? [header] : []), ...(await pushesWithoutLogin(app, chosen, args.url))].forEach(
      ui.note,
    );
    return { store: store.id, entry: summarize(key, entry, Date.now()), checked, source };
  }
}
