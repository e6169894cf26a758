import type { Finding } from '@git-credential-multi/core';
import { holdsPassword, looksLikeToken, parseKey, quoteWord } from '@git-credential-multi/core/internal';
import { readConfig } from '../../git/config';
import { allHelpers, helperName } from '../../git/helper-lines';
import { discover } from '../transfer/sources/discovery';

/** The secrets that git's usual files hold unencrypted, and the helper that goes on writing them. */
export async function plaintextFindings(): Promise<Finding[]> {
  const writers = allHelpers().filter((helper) => helperName(helper) === 'store');
  const formats = ['git-credentials', 'netrc', 'json'] as const;
  const files = (await Promise.all(formats.map((format) => discover(format, Date.now())))).flat();
  const configs = readConfig().filter(
    ({ name, url = '', value }) =>
      (name === 'extraheader' && /^authorization:/i.test(value)) ||
      [url, value].some(
        (text) =>
          /^https?:\/\//.test(text) && (holdsPassword(text) || looksLikeToken(parseKey(text).username ?? '')),
      ),
  );
  return [
    ...files.map(({ name, found }): Finding => ({
      level: 'warning',
      message: `${name} ${found.length ? 'holds' : 'may hold'} secrets in plaintext`,
      fix: `run "multi import ${quoteWord(name)}", then delete them there`,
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
