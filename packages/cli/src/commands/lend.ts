import { InputError } from '@git-credential-multi/core/internal/kit';
import { Args, Flags } from '@oclif/core';
import { parseTimeout } from '../stores/helper-line';
import { splitAtDashes } from './support/command-words';
import { serverAccess } from './support/server-access';
import { StoreCommand } from './support/store-command';
import { isoTime } from './support/summary';

/** Copied as this file loads, before `multi` sets variables for oclif and npm that COMMAND should not inherit. */
const USERS_ENVIRONMENT = { ...process.env };

export class Lend extends StoreCommand {
  static override summary = 'Let a sandbox use git on some repositories, without giving it your token';
  static override description =
    'A proxy on this machine adds your login to the requests of the guest, which needs only git. COMMAND gets the variables that lead git to the proxy, and "multi lend" exits with its code. Without COMMAND, the variables are printed. The loan ends with COMMAND, at Ctrl-C, or after --for.';
  static override usage = 'lend [URL...] [FLAGS] [-- COMMAND...]';
  static override examples = [
    'multi lend https://git.example.com/acme/app --read-only -- ./sandbox.sh',
    'multi lend https://git.example.com/acme --for 1h --listen 7070 > loan.sh',
    'multi lend https://git.example.com --socket ~/loan.sock',
  ];
  static override enableJsonFlag = true;
  static override strict = false;
  static override args = {
    url: Args.string({
      ignoreStdin: true,
      description:
        "a repository, an organisation or a remote's name (default: this repository's remote); end a nested group with /",
    }),
  };
  static override flags = {
    'read-only': Flags.boolean({ summary: 'let the guest clone and fetch, but not push' }),
    for: Flags.string({ helpValue: 'TIME', summary: 'end the loan after this time, such as 90s, 15m or 8h' }),
    listen: Flags.string({
      helpValue: 'ADDRESS',
      summary: 'where the proxy listens: PORT, HOST or HOST:PORT (default: a free port of 127.0.0.1)',
    }),
    socket: Flags.string({
      helpValue: 'PATH',
      summary: 'run no proxy, and give the secret itself to a guest that you trust, through this socket',
    }),
  };

  private command?: string[];

  protected override async init(): Promise<void> {
    ({ own: this.argv, rest: this.command } = splitAtDashes(this.argv));
    await super.init();
  }

  async run(): Promise<void> {
    const { argv, flags } = await this.parse(Lend);
    const { command, app } = this;
    const { listen, socket, 'read-only': readOnly } = flags;
    if (command && !command[0]) throw mistake('COMMAND is missing after --');
    if (command && this.jsonEnabled())
      throw mistake('--json prints the variables in place of running COMMAND, so give only one of them');
    if (socket !== undefined && (readOnly || listen !== undefined))
      throw mistake('--read-only and --listen are for the proxy, and --socket hands over the secret itself');
    const milliseconds = flags.for === undefined ? undefined : parseTimeout(flags.for);

    const { lend } = await import('../serve/lend/lend');
    process.exitCode = await lend(
      { names: argv as string[], readOnly, milliseconds, listen, socket, command },
      {
        app,
        access: serverAccess(app),
        choose: (url) => this.choose(flags, url),
        env: USERS_ENVIRONMENT,
        show: ({ expires, ...loan }, script) =>
          this.jsonEnabled() ? this.logJson({ ...loan, expires: isoTime(expires) }) : this.log(script),
      },
    );
  }
}

function mistake(message: string): InputError {
  return new InputError(message, {
    reason: 'usage',
    fixes: [{ say: 'see', run: ['multi', 'lend', '--help'] }],
  });
}
