import { InputError, printable } from '@git-credential-multi/core/internal';
import { Flags } from '@oclif/core';
import { FORGE_NAMES, FORGES } from '../auth/forges';
import { storeWords } from '../stores/spec';
import { userContext } from '../system/context';
import { withoutStraySecrets } from '../system/secrets';
import { explain } from '../doctor/explain';
import { terminalPrompter } from './support/terminal-prompter';
import { resolveRemote } from '../git/remote';
import { summarize, type Summary } from './support/summary';
import { canAsk, readSecret } from '../system/questions';
import { REMOTE_ARG } from './remote-arg';
import { StoreCommand } from './store-command';

const OAUTH = { helpGroup: 'OAUTH', exclusive: ['token'] };

export class Login extends StoreCommand {
  static override summary = 'Sign in to a git server, with a token or in the browser';
  static override description = [
    "Without an app's client id, it opens the forge's page for a new token, and takes the token at a hidden prompt or on stdin. With one, it signs in by OAuth, and git refreshes the token from then on. To register an app:",
    ...Object.values(FORGES).map(({ title, register }) => `- ${title}: ${register}.`),
    '\nThe keys under credential.URL of Git Credential Manager and git-credential-oauth can name the app too.',
  ].join('\n');
  static override usage = 'login [URL] [FLAGS]';
  static override examples = [
    'multi login',
    'multi login github.com --token < token.txt',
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
      exclusive: ['token', 'device'],
      summary: 'sign in by a redirect, even without a display',
    }),
  };

  async run(): Promise<{ store: string; entry: Summary; checked: boolean }> {
    const { args, flags } = await this.parse(Login);
    if (flags.username === '') throw new InputError('--username needs a value');
    const remote = resolveRemote(args.url, flags.username);
    const { url, want } = remote;
    if (!/^https?:/.test(url) || !URL.canParse(url) || args.url?.includes('*'))
      throw new InputError(
        'only one http or https server can be signed in to; for other entries, use "multi add"',
      );
    // Looking that name up would hand it to the network.
    if (withoutStraySecrets(want.host) !== want.host)
      throw new InputError('that looks like a token; name the server, and give the token at the prompt');
    const store = this.store(flags, url);
    // Read first, so that nobody signs in for a store that does not open.
    const entries = await store.read(want.host);
    await this.guardWrite(flags, url, want.host);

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
    const way = (['token', 'device', 'browser'] as const).find((name) => flags[name]);
    const wish = { want, url, flags: settings, way, piped: !canAsk(), unchecked: flags['no-check'] };
    const policy = {
      storeWords: storeWords(this.storeSpec(flags, url)),
      keepErasedDays: this.keepErasedDays(flags, url),
    };
    const target = { store, context: userContext('multi'), policy };
    const { key, entry, summary, checked, notes } = await signIn(
      target,
      await planSignIn(wish, entries),
      terminalPrompter(),
    );

    this.log(printable(`${summary} It is saved in ${store.id}.`));
    for (const note of notes) this.note(note);
    const saved = summarize(key, entry, Date.now());
    const { answer, notes: cautions } = await explain(resolveRemote(args.url), (one) =>
      this.stores(flags, one),
    );
    const source = answer?.secretFrom ?? answer?.key;
    if (source !== undefined && source !== saved.key)
      this.note(
        `${source} answers for that URL; git gets the new login where the URL or credential.username names its user`,
      );
    for (const caution of cautions.filter((one) => !one.includes(' is a sign-in'))) this.note(caution);
    return { store: store.id, entry: saved, checked };
  }
}
