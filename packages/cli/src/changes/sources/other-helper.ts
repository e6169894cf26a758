import { toBytes } from '@git-credential-multi/core';
import {
  addressOf,
  displayKey,
  formatKey,
  hasSecret,
  parseUrl,
  type Request,
} from '@git-credential-multi/core/internal/entries';
import { Reading } from '@git-credential-multi/core/internal/formats';
import {
  definedFields,
  errorOf,
  explaining,
  InputError,
  isTrue,
  problemOf,
  runProgram,
} from '@git-credential-multi/core/internal/kit';
import { readRequest } from '@git-credential-multi/core/internal/request';
import { helperName } from '../../git/helper-lines';
import type { ImportSource } from './source';

/** Long enough for a person to allow access in a keychain's own dialog. */
const DEADLINE_SECONDS = 60;
const NO_PROMPTS = { GIT_TERMINAL_PROMPT: '0', GIT_ASKPASS: '', GCM_INTERACTIVE: 'never' };

/** Asks one helper, named as in `credential.helper`, what it has for each URL. */
export async function askHelper(helper: string, urls: readonly string[]): Promise<ImportSource> {
  if (!helper.trim() || !urls.length) throw new InputError('--helper needs a name and then at least one URL');
  const name = helperName({ value: helper });
  const reading = new Reading();
  for (const { url, site, label } of urls.map(checkUrl)) {
    const reply = await fill(helper, name, url);
    const { protocol = '', host = '', path, username, password, authtype, credential } = reply;
    const { password_expiry_utc, oauth_refresh_token } = reply;
    const fields = definedFields({
      password,
      authtype,
      credential,
      password_expiry_utc,
      oauth_refresh_token,
    });
    if (!hasSecret(fields)) reading.unreadable(`it gave nothing for ${label}`);
    else if (siteOf(reply) !== site) reading.leaveOut(`its answer for ${label} is for another host`);
    else if (isTrue(reply.ephemeral)) reading.leaveOut(`its answer for ${label} is not meant to be saved`);
    else reading.addLogin({ protocol, host, path, username }, fields);
  }
  return { name, format: 'helper', found: reading.found, problems: reading.problems };
}

function siteOf({ protocol, host, path }: Request): string | undefined {
  const address = addressOf({ protocol, host, path });
  return address && formatKey({ ...address, path: undefined });
}

function checkUrl(text: string): { url: string; site?: string; label: string } {
  const url = text.includes('://') ? text : `https://${text}`;
  const parts = parseUrl(url);
  const address = /[\r\n\0]/.test(url) ? undefined : addressOf(parts);
  if (!address || parts.password !== undefined) {
    throw new InputError('a URL for --helper needs a host and no password, as in https://git.example.com');
  }
  return { url, site: siteOf(parts), label: displayKey(formatKey(address)) };
}

/** Goes through git, so that the helper gets the very request that it saved under, with or without the path. */
async function fill(helper: string, name: string, url: string): Promise<Request> {
  const settings = [
    ...['safe.bareRepository=explicit', 'credential.interactive=false'],
    // The empty value drops every other helper.
    ...['credential.helper=', `credential.helper=${helper}`],
  ];
  const args = ['-C', process.cwd(), ...settings.flatMap((one) => ['-c', one]), 'credential', 'fill'];
  // What a helper says on stderr can hold a secret, so it is only searched.
  const { stdout, stderr } = await runProgram('git', args, {
    // The URL goes first, since git forgets all that came before it.
    input: toBytes(`url=${url}\ncapability[]=authtype\n\n`),
    env: { ...process.env, ...NO_PROMPTS, LANGUAGE: 'en' },
    deadlineSeconds: DEADLINE_SECONDS,
    // In a session of its own, a helper has no terminal to prompt on.
    survives: true,
    lingers: true,
    ifMissing: 'install it',
  }).catch((error: unknown) => {
    throw errorOf({ ...explaining(`the helper (${name}) gave no answer`, problemOf(error)), code: 'failed' });
  });
  const reply = await readRequest([stdout]);
  if (reply.protocol === undefined && stderr.includes('is not a git command'))
    throw new InputError(`there is no helper named ${name}`, {
      fixes: [{ say: 'see', run: ['git', 'help', '-a'] }],
    });
  return reply;
}
