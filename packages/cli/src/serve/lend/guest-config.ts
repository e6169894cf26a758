// The git settings that lead the guest to the loan, and their form as variables.
import { holdsPassword, looksLikeToken } from '@git-credential-multi/core/internal/entries';
import { printable, quoteWord } from '@git-credential-multi/core/internal/kit';
import type { GitConfig } from '../../git/config';
import { encodePath, type Lent, mayBeRepository, nameOf, proxyPathOf } from './lent';

export type GuestSetting = readonly [key: string, value: string];

const NO_OTHER_HELPERS: GuestSetting = ['credential.helper', ''];

/**
 * How the name of another repository can go on after a lent one's, as in `app-sdk`, `apps` and `app.js`. The last two
 * are for the sites that forges host, whose names go on even after `app.git`.
 */
const LONGER_NAMES = [
  ...'abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_.%'.split(''),
  ...['.github', '.gitlab'],
];

/** `proxy` is the proxy's origin. */
export function proxySettings(
  git: GitConfig,
  all: readonly Lent[],
  proxy: string,
  password: string,
): GuestSetting[] {
  // For a push, any `pushInsteadOf` that fits comes before each `insteadOf`.
  const hasPushRules = git.settings.some(({ name }) => name === 'pushinsteadof');
  const names = hasPushRules ? ['insteadOf', 'pushInsteadOf'] : ['insteadOf'];
  const rewrites = [...rewritesFor(git, all, proxy)].flatMap(([from, to]) =>
    names.map((name): GuestSetting => [`url.${to}.${name}`, from]),
  );
  return [
    NO_OTHER_HELPERS,
    // The guest's own http_proxy must not get the password.
    [`http.${proxy}/.proxy`, ''],
    [`http.${proxy}/.extraHeader`, ''],
    // In a URL, the password would be among the arguments of git-remote-http, which every user can read.
    [`http.${proxy}/.extraHeader`, `Authorization: Bearer ${password}`],
    ...rewrites,
  ];
}

/**
 * Each start of a URL, and what git is to put in its place. Git's `insteadOf` knows only starts, and takes the longest
 * that fits. So the rule for `acme/app` would catch `acme/app-sdk` too, unless a rule turns `acme/app-` into itself.
 */
function rewritesFor(git: GitConfig, all: readonly Lent[], proxy: string): Map<string, string> {
  const rewrites = new Map<string, string>();
  const withoutEnding: string[] = [];
  for (const lent of all) {
    const target = proxy + proxyPathOf(lent) + encodePath(nameOf(lent.path));
    const { usual, others } = spellingsOf(git, lent);
    for (const url of [...usual, ...others]) {
      if (lent.isOrganisation) rewrites.set(`${url}/`, `${target}/`);
      if (mayBeRepository(lent)) rewrites.set(`${url}.git`, `${target}.git`);
    }
    // A spelling without `.git` needs many rules, so only the usual ones get them.
    for (const url of mayBeRepository(lent) ? usual : []) {
      rewrites.set(url, target);
      withoutEnding.push(url);
    }
  }
  const organisations = [...rewrites.keys()].filter((start) => start.endsWith('/'));
  const kept = withoutEnding
    .flatMap((url) => LONGER_NAMES.map((ending) => url + ending))
    .filter((start) => !rewrites.has(start) && !organisations.some((one) => start.startsWith(one)));
  return new Map([...rewrites, ...kept.map((start) => [start, start] as const)]);
}

/**
 * The ways in which a remote or a submodule may write the lent URL, each without `.git`. Git rewrites a URL only once,
 * so the user's own abbreviations are among them.
 */
function spellingsOf(git: GitConfig, lent: Lent): { usual: string[]; others: string[] } {
  const { origin, written, username = '' } = lent;
  const name = nameOf(lent.path);
  const url = `${origin}/${encodePath(name)}`;
  const { hostname } = new URL(origin);
  const abbreviations = git.settings.flatMap(({ section, name: key, url: base, value }) =>
    section === 'url' && key === 'insteadof' && base && url.startsWith(base)
      ? value + url.slice(base.length)
      : [],
  );
  const typed = written.replace(/(\.git)?\/*$/, '');
  // A remote that is lent for its push URL may fetch from another repository, or with a password.
  const isTypedUsable =
    typed.includes(':') &&
    typed.endsWith(encodePath(name)) &&
    printable(typed) === typed &&
    !holdsPassword(typed) &&
    !looksLikeToken(username);
  // These come from git's config, and end up on a terminal or in a file with a line for each variable.
  const plain = abbreviations.filter((one) => printable(one) === one);
  return {
    usual: isTypedUsable ? [url, typed] : [url],
    others: [`git@${hostname}:${name}`, `ssh://git@${hostname}/${encodePath(name)}`, ...plain],
  };
}

export function socketSettings(path: string): GuestSetting[] {
  return [
    // Another helper would save the secret that the guest's git approves.
    NO_OTHER_HELPERS,
    ['credential.helper', `cache --socket ${quoteWord(path)}`],
    // The repository's path chooses the account.
    ['credential.useHttpPath', 'true'],
  ];
}

export function variablesFor(settings: readonly GuestSetting[]): Record<string, string> {
  const pairs = settings.flatMap(([key, value], at): [string, string][] => [
    [`GIT_CONFIG_KEY_${at}`, key],
    [`GIT_CONFIG_VALUE_${at}`, value],
  ]);
  return { GIT_CONFIG_COUNT: String(settings.length), ...Object.fromEntries(pairs) };
}

/** The settings that an environment has already. */
export function settingsIn(env: NodeJS.ProcessEnv): GuestSetting[] {
  return Array.from({ length: Number(env.GIT_CONFIG_COUNT) || 0 }, (_, at) => [
    env[`GIT_CONFIG_KEY_${at}`] ?? '',
    env[`GIT_CONFIG_VALUE_${at}`] ?? '',
  ]);
}

export function shellScript(variables: Readonly<Record<string, string>>): string {
  return Object.entries(variables)
    .map(([name, value]) => `export ${name}=${quoteWord(value)}`)
    .join('\n');
}
