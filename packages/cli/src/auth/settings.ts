// How to sign in at a URL: from flags, else git's config, else the last sign-in there.
import type { Entries } from '@git-credential-multi/core';
import { isSignIn, matches, parseKey } from '@git-credential-multi/core/internal/entries';
import { InputError } from '@git-credential-multi/core/internal/kit';
import { credentialKey, type GitConfig, isFromRepository } from '../git/config';
import type { Setting } from '../git/config-includes';
import { FORGE_NAMES, type ForgeName } from './forges';

/** Each setting's names under `credential.URL`: Git Credential Manager's, then git-credential-oauth's. */
const KEYS = {
  clientId: ['oauthClientId'],
  clientSecret: ['oauthClientSecret'],
  scopes: ['oauthScopes'],
  authorize: ['oauthAuthorizeEndpoint', 'oauthAuthURL'],
  token: ['oauthTokenEndpoint', 'oauthTokenURL'],
  device: ['oauthDeviceEndpoint', 'oauthDeviceAuthURL'],
  redirect: ['oauthRedirectUri', 'oauthRedirectURL'],
  username: ['oauthDefaultUserName'],
  modes: ['oauthAuthModes'],
  basic: ['oauthUseClientAuthHeader'],
  forge: ['provider'],
  forgeUrl: ['forgeUrl'],
  issuer: ['oauthIssuer'],
};

export type Settings = { readonly [Name in keyof typeof KEYS]?: string };

/** These choose who gets a code or a token. */
const DESTINATIONS = ['authorize', 'token', 'device', 'issuer', 'forge', 'forgeUrl'];

export function settingsFor(git: GitConfig, url: string, flags: Settings, entries: Entries): Settings {
  const given: Settings = defined({ ...configured(git, url), ...defined(flags) });
  const earlier = lastSignIn(url, entries);
  const sameApp = given.clientId === undefined || given.clientId === earlier.clientId;
  const { forge, forgeUrl } = earlier;
  return { ...defined(sameApp ? earlier : { forge, forgeUrl }), ...given };
}

function defined(settings: Settings): Settings {
  return Object.fromEntries(Object.entries(settings).filter(([, value]) => value));
}

/** Git Credential Manager writes this by itself for each forge that it does not know, such as Gitea. */
function isManagersGuess({ name, value }: Setting): boolean {
  return name === 'provider' && value.toLowerCase() === 'generic';
}

/** A setting for every host is passed over: any server could then have an app's tokens sent to it. */
function configured(git: GitConfig, url: string): Settings {
  const applying = git
    .forUrl(url)
    .settings.filter((one) => /[a-z0-9]/.test(parseKey(one.url ?? '').host) && !isManagersGuess(one));
  const pairs = Object.entries(KEYS).map(([name, keys]): [string, string | undefined] => {
    const found = applying.findLast((one) => keys.some((key) => key.toLowerCase() === one.name));
    // A repository that came in an archive brings its own config.
    if (found && isFromRepository(found) && DESTINATIONS.includes(name))
      throw new InputError(
        `this repository's config sets ${credentialKey(found.name, found.url)}, which chooses where tokens go`,
        { fixes: ['set it with git config --global instead'] },
      );
    return [name, found?.value];
  });
  return Object.fromEntries(pairs);
}

function lastSignIn(url: string, entries: Entries): Settings {
  const address = { ...parseKey(url), path: undefined };
  const [last] = [address, { ...address, username: undefined }]
    .flatMap((want) => matches(want, entries))
    .filter(({ entry }) => isSignIn(entry));
  const { $forge, $forgeUrl, $client, $clientSecret, $scopes, $issuer } = last?.entry ?? {};
  return {
    forge: $forge === 'generic' ? undefined : $forge,
    forgeUrl: $forgeUrl,
    clientId: $client,
    clientSecret: $clientSecret,
    scopes: $scopes,
    issuer: $issuer,
  };
}

/** Git Credential Manager's `provider` has other values too, which leave the choice open. */
export function namedForge({ forge = '' }: Settings): ForgeName | undefined {
  return FORGE_NAMES.find((name) => name === forge.toLowerCase().replace('azure-repos', 'azure'));
}
