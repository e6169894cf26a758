import { join } from 'node:path';
import { readFileIfExists } from '@git-credential-multi/core';
import { Reading, readPassEntry } from '@git-credential-multi/core/internal/formats';
import {
  InputError,
  pinentryTerminal,
  readGpgStatus,
  runProgram,
} from '@git-credential-multi/core/internal/kit';
import { type ItemFile, itemFiles } from './item-files';
import { type ImportSource, sourceOf } from './source';

/** libgpg-error's codes for a bad passphrase, no pinentry and a cancelled prompt. */
const GIVE_UP_CODES = [11, 85, 99];

/** Long enough for a person to type a passphrase. */
const DEADLINE_SECONDS = 300;

/** The files that other helpers keep in a pass store, the newest first. */
export function passFiles(store: string, folder = 'git'): ItemFile[] {
  return itemFiles(join(store, folder), '.gpg').map((file) => ({
    ...file,
    label: `${folder}/${file.label}`,
  }));
}

/** Reads Git Credential Manager's and gopass's entries, through the user's gpg. */
export async function readPassStore(
  store: string,
  files = passFiles(store),
  mayAsk = true,
): Promise<ImportSource> {
  if (!files.length) {
    throw new InputError(`${store} has no entries of other helpers under git/`, {
      fixes: ['name the top folder of a pass store'],
    });
  }
  const all = new Reading();
  for (const [index, { path, name, label, modified }] of files.entries()) {
    const { plaintext, giveUp } = await decrypt(readFileIfExists(path), mayAsk);
    if (plaintext) {
      all.addItem(label, readPassEntry(name, plaintext), modified);
    } else {
      const untried = giveUp ? files.length - index - 1 : 0;
      const rest = untried ? `, so the other ${untried} were not tried` : '';
      all.unreadable(`${label}: gpg cannot decrypt it${rest}; see whether "pass show" can`);
    }
    if (giveUp) break;
  }
  return sourceOf(store, 'pass', all);
}

/** `giveUp`: the key stayed locked, and each further file would prompt again. */
async function decrypt(
  ciphertext: Buffer | undefined,
  mayAsk: boolean,
): Promise<{ plaintext?: Buffer; giveUp: boolean }> {
  const args = ['--batch', '--no-tty', '--disable-dirmngr', '--skip-verify', '--status-fd', '2'];
  const { stdout, stderr } = await runProgram(
    'gpg',
    [...args, ...(mayAsk ? [] : ['--pinentry-mode', 'error']), '--output', '-', '--decrypt'],
    {
      input: ciphertext,
      env: { ...process.env, GPG_TTY: pinentryTerminal() },
      deadlineSeconds: DEADLINE_SECONDS,
      ifMissing: 'install GnuPG to read a pass store',
    },
  );
  const { decrypted, keyErrors } = readGpgStatus(stderr);
  if (decrypted) return { plaintext: stdout, giveUp: false };
  return { giveUp: keyErrors.some((code) => GIVE_UP_CODES.includes(code)) };
}
