// Secrets that arrive in the environment, or by mistake among the arguments.
import { existsSync } from 'node:fs';
import { looksLikeToken, MASK } from '@git-credential-multi/core/internal/entries';
import { InputError } from '@git-credential-multi/core/internal/kit';

const taken = new Map<string, string | undefined>();
const strays = new Set<string>();

/** Gives a variable's value and removes it from the environment, so that no child process inherits it. */
export function takeVariable(name: string): string | undefined {
  if (!taken.has(name)) taken.set(name, process.env[name]);
  Reflect.deleteProperty(process.env, name);
  return taken.get(name);
}

/** Whether a text holds a private key: as it is, in base64, or without its BEGIN line. */
export function holdsPrivateKey(text: string): boolean {
  return /PRIVATE KEY( BLOCK)?-----|AGE-SECRET-KEY-|PuTTY-User-Key-File|LS0tLS1CRUdJTi|b3BlbnNzaC1rZXktdjE|QUdFLVNFQ1JFVC1LRVk/.test(
    text,
  );
}

/**
 * Whether an argument looks like a token. The test is stricter than for a username, since file and profile names can be
 * long.
 */
function isToken(word: string): boolean {
  const known = /^(gh[pousr]_|github_pat_|gl[a-z]{2,4}-|AT[ABC][BT]|npm_|eyJ)[\w=.-]{16,}$/.test(word);
  // A gpg fingerprint in capital hex and an age public key look random, but are not secret.
  const runs =
    /^[\w=-]+$/.test(word) && !/^((0x)?[0-9A-F]+|age1[a-z0-9]+)$/.test(word)
      ? word.match(/[a-z0-9]{20,}/gi)
      : null;
  // A run of whole words is a name, as in the profile AWSAdministratorAccess-123456789012.
  const isRandom = (run: string): boolean =>
    looksLikeToken(run) && !/^[a-z]*([A-Z]+[a-z]{2,})+[A-Z]*\d*$/.test(run);
  const base64 =
    /^[a-z0-9][a-z0-9+/]{31,}=*$/i.test(word) && word.split(/[A-Z]/).length > 8 && /[a-z]/.test(word);
  return (known || (base64 && isRandom(word)) || !!runs?.some(isRandom)) && !existsSync(word);
}

/**
 * Refuses a private key among the words, which `-k "$KEY"` puts there. A word that looks like a token may be a name
 * after all, so it is only kept out of what is printed.
 */
export function screenWords(
  words: readonly string[],
  fix = 'give the path of its file, or the name of its variable, as in --key-env CI_KEY',
): void {
  // Short words cannot be secrets. Skipping them saves compiling the patterns while git waits.
  if (words.every((word) => word.length < 16 && !word.includes('KEY'))) return;
  if (holdsPrivateKey(words.join(' ')))
    throw new InputError(`an argument holds a private key's text`, { fixes: [`${fix}`] });
  for (const word of words.map((one) => one.replace(/^(--[\w-]+=|-\w=?)/, ''))) {
    if (isToken(word)) strays.add(word.replace(/=+$/, ''));
  }
}

export function withoutStraySecrets(text: string): string {
  // A host is shown in lower case, and a path with its slashes tidied.
  const pattern = (word: string): RegExp =>
    new RegExp(word.replace(/[+.]/g, '\\$&').replace(/\/+/g, '[/\\\\]+'), 'gi');
  return [...strays].reduce((rest, word) => rest.replace(pattern(word), MASK), text);
}
