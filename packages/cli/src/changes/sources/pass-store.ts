import { existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { readFileIfExists } from '@git-credential-multi/core';
import { displayUsername } from '@git-credential-multi/core/internal/entries';
import { Reading, readPassEntry } from '@git-credential-multi/core/internal/formats';
import {
  fileFailure,
  InputError,
  pinentryTerminal,
  readGpgStatus,
  runProgram,
} from '@git-credential-multi/core/internal/kit';
import type { ImportSource } from './source';

/** The gpg backend's own folder under git/. */
const OWN_FOLDER = '@multi';
/** libgpg-error's codes for a bad passphrase, no pinentry and a cancelled prompt. */
const GIVE_UP_CODES = [11, 85, 99];

/** Long enough for a person to type a passphrase. */
const DEADLINE_SECONDS = 300;

interface PassFile {
  readonly path: string;
  /** The path below git/, without `.gpg`. */
  readonly name: readonly string[];
  readonly modified: number;
}

/** The files that other helpers keep in a pass store, the newest first. */
export function passFiles(store: string): PassFile[] {
  const walk = (name: readonly string[]): PassFile[] =>
    readdirSync(join(store, 'git', ...name), { withFileTypes: true }).flatMap((child) => {
      if (child.isDirectory()) return child.name === OWN_FOLDER ? [] : walk([...name, child.name]);
      if (!child.name.endsWith('.gpg')) return [];
      const path = join(store, 'git', ...name, child.name);
      const modified = statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
      return [{ path, name: [...name, child.name.slice(0, -'.gpg'.length)], modified }];
    });
  try {
    return existsSync(join(store, 'git')) ? walk([]).sort((a, b) => b.modified - a.modified) : [];
  } catch (error) {
    throw fileFailure(`read ${store}`, error);
  }
}

/** Reads Git Credential Manager's and gopass's entries, through the user's gpg. */
export async function readPassStore(store: string): Promise<ImportSource> {
  const files = passFiles(store);
  if (!files.length) {
    throw new InputError(`${store} has no entries of other helpers under git/`, {
      fixes: ['name the top folder of a pass store'],
    });
  }
  const all = new Reading();
  for (const [index, { path, name, modified }] of files.entries()) {
    const before = all.problems.length;
    const { plaintext, giveUp } = await decrypt(readFileIfExists(path));
    if (plaintext) {
      const { found, problems } = readPassEntry(name, plaintext);
      all.problems.push(...problems);
      for (const login of found) all.add({ ...login, modified });
    } else {
      const untried = giveUp ? files.length - index - 1 : 0;
      const rest = untried ? `, so the other ${untried} were not tried` : '';
      all.unreadable(`gpg cannot decrypt it${rest}; see whether "pass show" can`);
    }
    const label = ['git', ...name.map(displayUsername)].join('/');
    const unlabelled = all.problems.splice(before);
    all.problems.push(
      ...unlabelled.map((problem) => ({ ...problem, message: `${label}: ${problem.message}` })),
    );
    if (giveUp) break;
  }
  return { name: store, format: 'pass', found: all.found, problems: all.problems };
}

/** `giveUp`: the key stayed locked, and each further file would prompt again. */
async function decrypt(ciphertext: Buffer | undefined): Promise<{ plaintext?: Buffer; giveUp: boolean }> {
  const args = ['--batch', '--no-tty', '--disable-dirmngr', '--skip-verify', '--status-fd', '2'];
  const { stdout, stderr } = await runProgram('gpg', [...args, '--output', '-', '--decrypt'], {
    input: ciphertext,
    env: { ...process.env, GPG_TTY: pinentryTerminal() },
    deadlineSeconds: DEADLINE_SECONDS,
    ifMissing: 'install GnuPG to read a pass store',
  });
  const { decrypted, keyErrors } = readGpgStatus(stderr);
  if (decrypted) return { plaintext: stdout, giveUp: false };
  return { giveUp: keyErrors.some((code) => GIVE_UP_CODES.includes(code)) };
}
