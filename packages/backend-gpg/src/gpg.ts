import type { Context, Finding } from '@git-credential-multi/core';
import { problemOf, readGpgStatus, runProgram } from '@git-credential-multi/core/kit';
import { type Cipher, wordsOf } from './cipher';
import { decryptFailure, encryptFailure, otherFailure } from './gpg-errors';
import { allowedTerminal, canAskPerson, WaitNotice } from './waiting';

// They follow the user's own options, and so win over those and over gpg.conf.
// Not --quiet, which also drops the status lines that say why a key failed.
const FIXED_OPTIONS = [
  ...['--batch', '--no-tty', '--yes', '--output', '-'],
  // A missing key is an error, and never a reason to fetch one.
  ...['--auto-key-locate', 'clear,local', '--no-auto-key-retrieve', '--disable-dirmngr'],
];

const BARE_ADDRESS = /^[^\s<>@=*]+@[^\s<>@]+$/;

type Outcome = ReturnType<typeof runProgram>;

/** The user's own gpg, with its keyring, agent and smartcards. */
export class Gpg implements Cipher {
  /** A bulk change passes the same list for every file. */
  private readonly exactLists = new WeakMap<readonly string[], Promise<string[]>>();
  private readonly notice: WaitNotice;

  constructor(
    private readonly program: string,
    private readonly context: Context,
  ) {
    this.notice = new WaitNotice(context, 'gpg; answer its dialog, or touch your smartcard');
  }

  async decrypt(ciphertext: Buffer, label: string): Promise<Buffer> {
    const terminal = allowedTerminal();
    const args = ['--status-fd', '2', '--skip-verify', '--decrypt'];
    const attempt = async (mayAsk: boolean): Promise<Buffer> => {
      const running = this.run(args, ciphertext, { terminal, mayAsk });
      const { stdout, stderr } = await this.notice.during(running, terminal);
      if (readGpgStatus(stderr).decrypted) return stdout;
      throw decryptFailure(stderr, label, mayAsk);
    };
    // The key is usually unlocked. Only if it is not does git have to tell whether anyone is there.
    return attempt(!this.context.isUnattended).catch(async (error: unknown) => {
      const isLocked = ['no-terminal', 'gpg-failed'].includes(problemOf(error).reason ?? '');
      if (isLocked && (await this.context.isUnattended?.()) === false) return attempt(true);
      throw error;
    });
  }

  async encrypt(plaintext: Buffer, recipients: readonly string[]): Promise<Buffer> {
    const ids = this.exactLists.get(recipients) ?? this.exactly(recipients);
    this.exactLists.set(recipients, ids);
    const args = [
      ...(await ids).flatMap((id) => ['--recipient', id]),
      // As in pass: no `encrypt-to` key from gpg.conf, and no compression.
      ...['--no-encrypt-to', '--compress-algo', 'none'],
      ...['--no-armor', '--no-textmode', '--status-fd', '2', '--encrypt'],
    ];
    const { code, stdout, stderr } = await this.run(args, plaintext);
    if (code !== 0 || !readGpgStatus(stderr).lines('END_ENCRYPTION').length) throw encryptFailure(stderr);
    return stdout;
  }

  async hasKeyFor(ciphertext: Buffer): Promise<boolean> {
    const { stderr } = await this.run(['--status-fd', '2', '--list-only', '--decrypt'], ciphertext);
    const ids = readGpgStatus(stderr)
      .lines('ENC_TO')
      .map(([id = '']) => id);
    // An id of zeros is a hidden recipient, who may be anyone.
    const wanted = ids.some((id) => /^0+$/.test(id)) ? [] : ids;
    const { stdout } = await this.run(['--with-colons', '--list-secret-keys', ...wanted]);
    return ids.length > 0 && /^sec:/m.test(stdout.toString());
  }

  async signers(data: Buffer, signatureFile: string): Promise<string[]> {
    const { stdout } = await this.run(['--status-fd', '1', '--verify', signatureFile, '-'], data);
    return readGpgStatus(stdout.toString())
      .lines('VALIDSIG')
      .flatMap((words) => [words[0] ?? '', words[9] ?? '']);
  }

  async defaultRecipients(): Promise<string[]> {
    return [];
  }

  async check(): Promise<Finding[]> {
    const { code, stdout, stderr } = await this.run(['--version']);
    if (code !== 0) throw otherFailure('run', stderr);
    return [{ id: 'gpg-version', level: 'ok', message: `using ${stdout.toString().split(/\r?\n/)[0]}` }];
  }

  /** For bob@h.test, gpg would also take the key of jimbob@h.test. Brackets stop that, but would hide a group. */
  private async exactly(ids: readonly string[]): Promise<string[]> {
    if (!ids.some((id) => BARE_ADDRESS.test(id))) return [...ids];
    const { stdout } = await this.run(['--with-colons', '--list-config', 'group']);
    const isGroup = (id: string): boolean =>
      stdout.toString().toLowerCase().includes(`cfg:group:${id.toLowerCase()}:`);
    return ids.map((id) => (BARE_ADDRESS.test(id) && !isGroup(id) ? `<${id}>` : id));
  }

  /**
   * With `person`, the call may wait for the user, as for a smartcard's touch. Only with `mayAsk` may it start a
   * pinentry.
   */
  private run(
    args: readonly string[],
    input?: Buffer,
    person?: { terminal?: string; mayAsk: boolean },
  ): Outcome {
    const mode = person?.mayAsk ? [] : ['--pinentry-mode', 'error'];
    return runProgram(
      this.program,
      [...mode, ...wordsOf('PASSWORD_STORE_GPG_OPTS'), ...FIXED_OPTIONS, ...args],
      {
        input,
        prompts: person && canAskPerson(),
        env: { ...process.env, GPG_TTY: person?.terminal },
        ifMissing: 'install GnuPG, name its gpg with --gpg-program, or name an exported key with --key',
      },
    );
  }
}
