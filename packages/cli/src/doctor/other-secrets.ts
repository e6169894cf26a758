// Finds the secrets that git may send to a server in place of ours: from a header, from netrc or from another helper.
import { parseKey } from '@git-credential-multi/core/internal/entries';
import type { Problem } from '@git-credential-multi/core/internal/kit';
import { discoverPlaintext } from '../changes/sources/discovery';
import type { GitConfig, Helper } from '../git/config';
import { isOurs, settingOf } from '../git/helper-lines';
import { authorizationHeader } from '../git/http-config';
import { helperTitle } from '../git/known-helpers';
import type { Remote } from '../git/remote';

/** One note for each thing that may give git another secret than `token`. `line` is the helper that has it, if git asks that. */
export async function otherSecretNotes(
  git: GitConfig,
  { url, want }: Remote,
  line: Helper | undefined,
  token: string,
): Promise<Problem[]> {
  const helpers = git.helpersFor(url);
  const isAsked = line !== undefined;
  // Our own earlier lines need no note, since the lookup has already asked their stores.
  const [first] = isAsked ? helpers.slice(0, helpers.indexOf(line)).filter((one) => !isOurs(one)) : helpers;
  const header = authorizationHeader(git, url);
  const netrc = (await discoverPlaintext(git, [], Date.now(), ['netrc'])).find(({ found }) =>
    found.some(
      ({ key, entry }) =>
        parseKey(key).host === want.host &&
        (want.username ?? entry.username) === entry.username &&
        entry.password !== token,
    ),
  );
  const causes = [
    header && `it sends the Authorization header of http.extraHeader in ${header.file}`,
    netrc && `it reads ${netrc.name} before it asks any helper`,
    first &&
      `it asks ${isOurs(first) ? 'another of your stores' : helperTitle(first)} ${isAsked ? 'first' : 'instead'} (${settingOf(first)})`,
  ];
  return causes.flatMap((cause) =>
    cause
      ? {
          reason: 'other-secret',
          message: `git may use another secret, since ${cause}`,
          fixes: [{ say: 'see', run: ['multi', 'doctor'] }],
        }
      : [],
  );
}
