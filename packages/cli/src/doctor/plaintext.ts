import { type Finding, readFileIfExists } from '@git-credential-multi/core';
import { decodeText, expandPath, looksLikeToken, parseKey } from '@git-credential-multi/core/internal';
import { join } from 'node:path';
import { holdsPassword } from '../entries/address';
import { folderFromEnv } from '../folders';
import { readConfig } from '../git/config';
import { allHelpers, commandOf, type Helper, helperName } from '../git/helpers';
import { quoteWord } from '../git/shell-words';

const URL_WITH_SECRET = /:\/\/[^/\s]*:[^/\s]*@/;

function holds(path: string, secret: RegExp): boolean {
  try {
    return secret.test(decodeText(readFileIfExists(path) ?? Buffer.alloc(0)));
  } catch {
    // What cannot be read here cannot be imported either.
    return false;
  }
}

/** The file that `store --file FILE` names. */
function fileOf(helper: Helper): string[] {
  const words = commandOf(helper)?.flatMap((word) => word.split(/(?<=^--file)=/)) ?? [];
  return words.filter((_, i) => words[i - 1] === '--file');
}

/** The secrets that git's usual files hold unencrypted, and the helper that goes on writing them. */
export function plaintextFindings(): Finding[] {
  const writers = allHelpers().filter((helper) => helperName(helper) === 'store');
  const xdg = join(folderFromEnv('XDG_CONFIG_HOME') ?? '~/.config', 'git', 'credentials');
  const candidates: [paths: string[], secret: RegExp][] = [
    [['~/.git-credentials', xdg, ...writers.flatMap(fileOf)], URL_WITH_SECRET],
    [['~/.netrc', '~/_netrc'], /(^|\s)password\s/],
    [['~/.credentials.json'], /"(password|credential)"\s*:/],
  ];
  const files = candidates.flatMap(([paths, secret]) =>
    paths.map(expandPath).filter((path) => holds(path, secret)),
  );
  const configs = readConfig().filter(
    ({ name, url = '', value }) =>
      (name === 'extraheader' && /^authorization:/i.test(value)) ||
      [url, value].some(
        (text) =>
          /^https?:\/\//.test(text) && (holdsPassword(text) || looksLikeToken(parseKey(text).username ?? '')),
      ),
  );
  return [
    ...[...new Set(files)].map((path): Finding => ({
      level: 'warning',
      message: `${path} holds secrets in plaintext`,
      fix: `run "multi import ${quoteWord(path)}", then delete them there`,
    })),
    ...[...new Set(configs.map(({ file }) => file))].map((file): Finding => ({
      level: 'warning',
      message: `git's config (${file}) holds a secret in plaintext, in a URL or an extraHeader`,
      fix: 'save it with "multi add" or "multi import", then take it out of the config',
    })),
    ...writers.map(({ file }): Finding => ({
      level: 'warning',
      message: `the store helper (in ${file}) writes every secret that git uses to a plaintext file`,
      fix: `remove it with "git config --edit --file ${quoteWord(file)}"`,
    })),
  ];
}
