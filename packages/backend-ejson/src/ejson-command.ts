import type { Context } from '@git-credential-multi/core';
import { expandPath, messageOf, problemOf } from '@git-credential-multi/core/kit';
import { parseArgs } from 'node:util';
import { clearPathOf, DEFAULT_CLEAR_FILE, DEFAULT_FILE, encryptAgain, withStoreFlags } from './advice';
import { decryptFile, encryptFile, readExisting } from './convert';
import { Keyring } from './identities/keyring';
import { describeRecipient } from './recipient';
import { StoreFile } from './store-file';

const EXIT = { ok: 0, usage: 1, failure: 2 };
const USAGE = `Usage: ejson [-k KEY] [--force] -e|-d|-l [FILE]

  -e       encrypt FILE (default ${DEFAULT_CLEAR_FILE}) to FILE.enc, and remove FILE
  -d       decrypt FILE (default ${DEFAULT_FILE}) to the name without .enc, and remove FILE
  -l       print the clear JSON of FILE (default ${DEFAULT_FILE})
  -k KEY   the SSH or age key (default ~/.ssh/id_rsa, id_ed25519, id_ecdsa)
  --force  replace a file that is in the way
`;

const OPTIONS = {
  e: { type: 'boolean', short: 'e' },
  d: { type: 'boolean', short: 'd' },
  l: { type: 'boolean', short: 'l' },
  key: { type: 'string', short: 'k', multiple: true },
  force: { type: 'boolean' },
  help: { type: 'boolean', short: 'h' },
} as const;

/** Runs the `ejson` command, and returns its exit code. `print` writes to stdout (1) or stderr (2). */
export async function run(
  args: readonly string[],
  context: Context,
  print: (fd: 1 | 2, bytes: Buffer) => void,
): Promise<number> {
  const wrongUsage = (problem: string): number => {
    context.warn(problem);
    print(2, Buffer.from(USAGE));
    return EXIT.usage;
  };
  let parsed;
  try {
    // The original tool also takes `-k=KEY` and `-e=FILE`.
    const words = args.flatMap((arg) => /^(-[kedl])=(.*)$/s.exec(arg)?.slice(1) ?? arg);
    parsed = parseArgs({ args: words, options: OPTIONS, allowPositionals: true });
  } catch (error) {
    return wrongUsage(messageOf(error).replace(/\.\s.*/s, ''));
  }
  const { e, d, l, key = [], force = false, help } = parsed.values;
  if (help) {
    print(1, Buffer.from(USAGE));
    return EXIT.ok;
  }
  if ([e, d, l].filter(Boolean).length !== 1) return wrongUsage('give exactly one of -e, -d and -l');
  if (parsed.positionals.length > 1) return wrongUsage('give at most one file');

  const path = expandPath(parsed.positionals[0] ?? (e ? DEFAULT_CLEAR_FILE : DEFAULT_FILE));
  const file = new StoreFile(e ? `${path}.enc` : path, new Keyring(key.map(expandPath), context), context);
  try {
    if (e) {
      const { format, recipients } = await encryptFile(path, file, force);
      context.warn(
        `encrypted ${path} to ${file.path} (${format} format) for ${recipients.map(describeRecipient).join(', ')}`,
      );
    } else if (d) {
      const target = clearPathOf(path);
      await decryptFile(file, target, force);
      context.warn(`decrypted ${path} to ${target}`, {
        reason: 'decrypted',
        fixes: [{ say: 'git cannot use the store until you run', run: encryptAgain(file) }],
      });
    } else {
      const { plaintext } = await file.decrypt(readExisting(path));
      print(1, plaintext.at(-1) === 0x0a ? plaintext : Buffer.concat([plaintext, Buffer.from('\n')]));
    }
    return EXIT.ok;
  } catch (error) {
    const { message, fixes, ...advice } = problemOf(error);
    context.warn(message, { ...advice, fixes: fixes?.map((fix) => withStoreFlags(file, fix)) });
    return EXIT.failure;
  }
}
