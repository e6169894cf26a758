import { mayPrompt, pinentryTerminal, readGpgStatus, runProgram } from '@git-credential-multi/core/kit';
import { type Cipher, wordsOf } from './cipher';
import { decryptFailure, encryptFailure, otherFailure } from './gpg-errors';

// They follow the user's own options, and so win over those and over gpg.conf.
// Not --quiet, which also drops the status lines that say why a key failed.
const FIXED_OPTIONS = [
  ...['--batch', '--no-tty', '--yes', '--output', '-'],
  // A missing key is an error, and never a reason to fetch one.
  ...['--auto-key-locate', 'clear,local', '--no-auto-key-retrieve', '--disable-dirmngr'],
];

function runGpg(args: readonly string[], input?: Buffer, prompts = false): ReturnType<typeof runProgram> {
  const pinentry = prompts ? [] : ['--pinentry-mode', 'error'];
  return runProgram('gpg', [...pinentry, ...wordsOf('PASSWORD_STORE_GPG_OPTS'), ...FIXED_OPTIONS, ...args], {
    input,
    prompts,
    env: { ...process.env, GPG_TTY: prompts ? pinentryTerminal() : undefined },
    ifMissing: 'install GnuPG, or name an exported key with --key',
  });
}

const BARE_ADDRESS = /^[^\s<>@=*]+@[^\s<>@]+$/;
/** A bulk change passes the same list for every file. */
const exactLists = new WeakMap<readonly string[], Promise<string[]>>();

/** For bob@h.test, gpg would also take the key of jimbob@h.test. Brackets stop that, but would hide a group. */
async function exactly(ids: readonly string[]): Promise<string[]> {
  if (!ids.some((id) => BARE_ADDRESS.test(id))) return [...ids];
  const { stdout } = await runGpg(['--with-colons', '--list-config', 'group']);
  const isGroup = (id: string): boolean =>
    stdout.toString().toLowerCase().includes(`cfg:group:${id.toLowerCase()}:`);
  return ids.map((id) => (BARE_ADDRESS.test(id) && !isGroup(id) ? `<${id}>` : id));
}

/** The user's own gpg, with its keyring, agent and smartcards. */
export const gpg: Cipher = {
  async decrypt(ciphertext, label) {
    const args = ['--status-fd', '2', '--skip-verify', '--decrypt'];
    const { stdout, stderr } = await runGpg(args, ciphertext, mayPrompt());
    if (readGpgStatus(stderr).decrypted) return stdout;
    throw decryptFailure(stderr, label);
  },

  async encrypt(plaintext, recipients) {
    const ids = exactLists.get(recipients) ?? exactly(recipients);
    exactLists.set(recipients, ids);
    const args = [
      ...(await ids).flatMap((id) => ['--recipient', id]),
      // As in pass: no `encrypt-to` key from gpg.conf, and no compression.
      ...['--no-encrypt-to', '--compress-algo', 'none'],
      ...['--no-armor', '--no-textmode', '--status-fd', '2', '--encrypt'],
    ];
    const { code, stdout, stderr } = await runGpg(args, plaintext);
    if (code !== 0 || !readGpgStatus(stderr).lines('END_ENCRYPTION').length) throw encryptFailure(stderr);
    return stdout;
  },

  async hasKeyFor(ciphertext) {
    const { stderr } = await runGpg(['--status-fd', '2', '--list-only', '--decrypt'], ciphertext);
    const ids = readGpgStatus(stderr)
      .lines('ENC_TO')
      .map(([id = '']) => id);
    // An id of zeros is a hidden recipient, who may be anyone.
    const wanted = ids.some((id) => /^0+$/.test(id)) ? [] : ids;
    const { stdout } = await runGpg(['--with-colons', '--list-secret-keys', ...wanted]);
    return ids.length > 0 && /^sec:/m.test(stdout.toString());
  },

  async signers(data, signatureFile) {
    const { stdout } = await runGpg(['--status-fd', '1', '--verify', signatureFile, '-'], data);
    return readGpgStatus(stdout.toString())
      .lines('VALIDSIG')
      .flatMap((words) => [words[0] ?? '', words[9] ?? '']);
  },

  defaultRecipients: async () => [],

  async check() {
    const { code, stdout, stderr } = await runGpg(['--version']);
    if (code !== 0) throw otherFailure('run', stderr);
    return [{ level: 'ok', message: `using ${stdout.toString().split(/\r?\n/)[0]}` }];
  },
};
