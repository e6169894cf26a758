import {
  addressOf,
  displayKey,
  formatKey,
  parseUrl,
  type UrlParts,
} from '@git-credential-multi/core/internal/entries';
import { Reading } from '@git-credential-multi/core/internal/formats';
import { InputError, problemOf } from '@git-credential-multi/core/internal/kit';
import { isRenewed } from '@git-credential-multi/core/internal/request';
import { getFromHelper } from '../../git/call-helper';
import type { GitConfig } from '../../git/config';
import { helperName } from '../../git/helper-lines';
import type { ImportSource } from './source';

/** Long enough for a person to allow access in a keychain's own dialog. */
const DEADLINE_SECONDS = 60;

/** Asks one helper, named as in `credential.helper`, what it has for each URL. */
export async function askHelper(
  git: GitConfig,
  value: string,
  urls: readonly string[],
): Promise<ImportSource> {
  if (!value.trim() || !urls.length) throw new InputError('--helper needs a name and then at least one URL');
  const name = helperName({ value });
  const reading = new Reading();
  for (const { request, label } of urls.map((url) => requestFor(git, url))) {
    try {
      const login = await getFromHelper(value, { ...request, capability: ['authtype'] }, DEADLINE_SECONDS);
      if (!login) reading.unreadable(`it gave nothing for ${label}`);
      else if (isRenewed(login))
        reading.leaveOut(
          `its answer for ${label} is a short-lived token, which would stop working as a copy`,
        );
      else reading.addLogin({ ...request, username: login.username }, login);
    } catch (error) {
      const { reason, message } = problemOf(error);
      if (reason === 'helper-timeout') throw error;
      if (reason === 'helper-missing')
        throw new InputError(`there is no helper named ${name}`, {
          fixes: [{ say: 'see', run: ['git', 'help', '-a'] }],
        });
      if (reason === 'other-host') reading.leaveOut(`its answer for ${label} is for another host`);
      else reading.unreadable(`it gave nothing for ${label}, since ${message}`);
    }
  }
  return { name, format: 'helper', found: reading.found, problems: reading.problems };
}

/**
 * Builds the same request that git would send, with or without the path, because the helper saved the login under that.
 */
function requestFor(git: GitConfig, text: string): { request: UrlParts; label: string } {
  const url = text.includes('://') ? text : `https://${text}`;
  const parts = parseUrl(url);
  const address = /[\r\n\0]/.test(url) ? undefined : addressOf(parts);
  if (!address || parts.password !== undefined) {
    throw new InputError('a URL for --helper needs a host and no password, as in https://git.example.com');
  }
  return { request: git.forUrl(url).request, label: displayKey(formatKey(address)) };
}
