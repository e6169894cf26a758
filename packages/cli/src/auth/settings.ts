// Collects the settings for a sign-in: first from flags, then from git's config, then from the host's last sign-in.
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

/** The settings that decide which server receives a code or a token. */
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

/**
 * Git Credential Manager itself writes `provider=generic` for each forge that it does not know, such as Gitea. So that
 * value is not the user's choice.
 */
function isManagersGuess({ name, value }: Setting): boolean {
  return name === 'provider' && value.toLowerCase() === 'generic';
}

/**
 * Reads the settings from git's config. A setting that names no host is ignored, because it would let any server
 * receive the app's tokens.
 */
function configured(git: GitConfig, url: string): Settings {
  const applying = git
    .forUrl(url)
    .settings.filter((one) => /[a-z0-9]/.test(parseKey(one.url ?? '').host) && !isManagersGuess(one));
  const pairs = Object.entries(KEYS).map(([name, keys]): [string, string | undefined] => {
    const found = applying.findLast((one) => keys.some((key) => key.toLowerCase() === one.name));
    // A repository's config is not trusted: a repository that came in an archive has a config that others wrote.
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

/** The forge that the settings name. Other values of Git Credential Manager's `provider`, such as `auto`, name none. */
export function namedForge({ forge = '' }: Settings): ForgeName | undefined {
  return FORGE_NAMES.find((name) => name === forge.toLowerCase().replace('azure-repos', 'azure'));
}
