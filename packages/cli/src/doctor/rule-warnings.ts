// The warnings after a rule is saved: the cases in which git would not use it as the user expects.
import type { Entry, Fix } from '@git-credential-multi/core';
import {
  type Address,
  addressOf,
  displayKey,
  entryName,
  hasToken,
  parseKey,
  sampleUrl,
  usernameOf,
  wildcardOf,
} from '@git-credential-multi/core/internal/entries';
import type { Problem } from '@git-credential-multi/core/internal/kit';
import { resolve } from '@git-credential-multi/core/internal/request';
import { managerSiteNote } from '../changes/show-setup';
import type { GitConfig } from '../git/config';
import { managerSiteLines } from '../git/earlier-helpers';
import { GLOBAL, setupCommand } from '../git/find-lines';
import { helperName, isOurs } from '../git/helper-lines';
import { knowsTokens } from '../git/run-git';
import { locatedAt } from '../stores/accounts-at';
import type { App } from '../stores/app';
import { configuredStore, roleOn } from '../stores/chain';
import { commandOn, type OpenStore } from '../stores/open-store';
import { setupFlags, wordsFromSpec } from '../stores/spec';

export async function ruleWarnings(
  git: GitConfig,
  store: OpenStore,
  key: string,
  rule: Entry,
): Promise<Problem[]> {
  const address = parseKey(key);
  const isBearer = hasToken(rule);
  const sentUser = git.forUrl(sampleUrl({ ...address, username: undefined })).request.username;
  const warnings: (Problem | false)[] = [
    !address.protocol && {
      message: 'the rule names no protocol, so git may also send its secret over plain http',
      fixes: ['to prevent that, remove the rule and add it again with https:// in front'],
    },
    !isBearer &&
      (rule.username ?? address.username) === undefined && {
        message: 'the rule has no username, so git will ask for one',
        fixes: ['to give it one, add it again with --username NAME'],
      },
    address.username !== undefined &&
      sentUser !== address.username && {
        message: 'git uses the rule only if the remote URL names that user',
        fixes: ['to use it for every remote, leave the user out of the URL and pass --username'],
      },
    isBearer &&
      !knowsTokens() && {
        message: 'this git cannot send a bearer token',
        fixes: ['update git to 2.46 or later'],
      },
  ];
  return [...warnings.filter((warning) => warning !== false), ...(await entriesAhead(git, store, key, rule))];
}

/** One warning for each entry that git would get instead of a rule, at the rule's own URL. */
async function entriesAhead(git: GitConfig, store: OpenStore, key: string, entry: Entry): Promise<Problem[]> {
  const address = parseKey(key);
  const sent = addressOf(git.forUrl(sampleUrl(address)).request);
  if (!sent) return [];
  const covered = address.host.startsWith('*.') ? await store.hosts() : [];
  const cases: [Address, string][] = [
    [sent, ''],
    [{ ...sent, username: usernameOf({ entry, address }) }, ' where the remote URL names that user'],
    ...covered
      .filter((host) => wildcardOf(host) === address.host)
      .map((host): [Address, string] => [{ ...sent, host }, ` for ${host}`]),
  ];
  const ahead = new Map<string, string>();
  for (const [want, when] of cases) {
    const accounts = locatedAt(sampleUrl({ ...want, path: address.path }));
    const query = { want, request: { capability: ['authtype'] }, now: Date.now(), accounts };
    const { found } = await resolve(query, [configuredStore(store, 'own')]);
    const first =
      found?.decision.ground === 'binding' ? found.decision.binding?.key : found?.answer?.match.key;
    if (first !== undefined && first !== key && !ahead.has(first)) ahead.set(first, when);
  }
  return [...ahead].map(([other, when]) => ({
    message: `${displayKey(other)} still answers first${when}`,
    fixes: [{ say: 'to remove that entry, run', run: commandOn(store, 'rm', entryName(other)) }],
  }));
}

/** Why a store's answer for `url` might not be the one that git gets, if there is a reason. */
export function whyGitSkipsStore(
  app: App,
  url: string,
  store: OpenStore,
  helpers = app.git.helpersFor(url),
): Problem | undefined {
  const at = helpers.findIndex((helper) => roleOn(app, helper, store));
  const managerSite = at < 0 ? managerSiteLines(app.git, url)[0]?.url : undefined;
  if (managerSite) return managerSiteNote(managerSite);
  if (at < 0)
    return {
      message: 'git does not look in this store for that URL',
      fixes: [readingFix(app.git, url, store)],
    };
  const earlier = helpers.slice(0, at).map(helperName);
  return at
    ? {
        message: `git asks another helper first (${earlier.join(', ')})`,
        fixes: [{ say: 'see', run: ['multi', 'doctor'] }],
      }
    : undefined;
}

/** The command that makes git look in a store. If git has lines of ours only for other URLs, the user has to choose. */
function readingFix(git: GitConfig, url: string, { spec }: OpenStore): Fix {
  const line = git.helpersFor(url).find(isOurs);
  if (line) return { say: 'to let git read it, run', run: setupCommand(line, '--also', wordsFromSpec(spec)) };
  return git.helpers.some(isOurs)
    ? { say: 'to change that, see', run: ['multi', 'setup', '--help'] }
    : { say: 'to let git use it, run', run: setupCommand(GLOBAL, ...setupFlags(spec)) };
}
