// Signs a person in, by a token or by OAuth, and saves the login.
import type { Entries, Entry } from '@git-credential-multi/core';
import {
  type Address,
  canRefresh,
  displayUsername,
  entryName,
  findKey,
  formatKey,
  hasSecret,
  isExpired,
  isLogin,
  matches,
  nextStamp,
  type SignInFields,
  softDelete,
  withoutAccess,
} from '@git-credential-multi/core/internal/entries';
import {
  definedFields,
  entryProblem,
  InputError,
  type Problem,
  ProblemError,
  valueProblem,
} from '@git-credential-multi/core/internal/kit';
import type { GitConfig } from '../git/config';
import { byBrowser } from './browser-flow';
import { askForge, askRepository } from './check';
import { byDeviceCode } from './device-flow';
import { FORGES, type Site } from './forges';
import { send } from './http';
import { accountIn, BAD_TOKEN, fieldsOf, type Tokens } from './oauth';
import { appFor, type OAuthApp } from './oauth-app';
import { hasBrowser, openBrowser, type Prompter } from './prompter';
import { type Settings, settingsFor } from './settings';
import { findSite } from './site';
import type { Target } from './target';

export interface LoginOptions {
  /** What git asks about. The login is saved under it. */
  readonly want: Address;
  /** The remote's URL, whose path git may leave out of `want`. */
  readonly url: string;
  readonly flags?: Settings;
  readonly way?: 'token' | 'browser' | 'device';
  /** The token is in a pipe, so no page is needed. */
  readonly piped?: boolean;
  readonly unchecked?: boolean;
  readonly challenges?: readonly string[];
}

export interface SignInPlan extends LoginOptions {
  readonly settings: Settings;
  readonly site: Site;
}

export interface SignedIn {
  readonly key: string;
  readonly entry: Entry;
  /** One sentence. */
  readonly summary: string;
  readonly checked: boolean;
  readonly notes: readonly Problem[];
}

/** For a forge that takes any name beside a token, and has told none. */
const ANY_USER = 'oauth2';
/** What URLs have in the user's place, where that names nobody. */
const STAND_INS = /^(oauth2?|git|token|x-[\w-]+)$/i;

export async function planSignIn(
  git: GitConfig,
  options: LoginOptions,
  entries: Entries,
): Promise<SignInPlan> {
  const settings = settingsFor(git, options.url, options.flags ?? {}, entries);
  const url = new URL(options.url);
  url.username = '';
  return { ...options, settings, site: await findSite(url, settings, options) };
}

export async function signIn(target: Target, plan: SignInPlan, prompter: Prompter): Promise<SignedIn> {
  const { settings, site, way, want } = plan;
  if (way === 'token' || (!way && !settings.clientId)) return byToken(target, plan, prompter);
  if (!settings.clientId) {
    const { title, register } = FORGES[site.forge] ?? {};
    throw new InputError("OAuth needs an app's --client-id", {
      fixes: register ? [`to get one from ${title}: ${register}`] : [],
    });
  }
  const app = await appFor(site, settings, want.username);
  const finish = (tokens: Tokens): Promise<SignedIn> => keepTokens(target, plan, app, tokens);
  return flowFor(plan, app) === 'device'
    ? finish(await byDeviceCode(app, prompter))
    : byBrowser(app, prompter, finish);
}

function flowFor(
  { way, settings: { modes = 'all' }, site }: SignInPlan,
  app: OAuthApp,
): 'browser' | 'device' {
  const allowed = (flow: string): boolean =>
    way ? way === flow : new RegExp(`all|${flow}`, 'i').test(modes);
  const browser = allowed('browser') && app.server.authorization_endpoint && !app.lacksSecret;
  const device = allowed('device') && app.server.device_authorization_endpoint;
  if (browser && (!device || hasBrowser())) return 'browser';
  if (device) return 'device';
  if (!allowed('browser'))
    throw new InputError(`${site.url.host} has no sign-in by device code`, {
      fixes: ['use the browser, with --browser'],
    });
  throw app.lacksSecret
    ? new InputError(`at ${site.url.host} the browser's way needs the app's secret`, {
        fixes: ['pass --client-secret-stdin'],
      })
    : new InputError(`no authorize endpoint is set for ${site.url.host}`, {
        fixes: [`set credential.${site.url.origin}.oauthAuthorizeEndpoint`],
      });
}

async function keepTokens(
  target: Target,
  plan: SignInPlan,
  app: OAuthApp,
  tokens: Tokens,
): Promise<SignedIn> {
  const { access } = tokens;
  if (access === undefined) throw new ProblemError('unreachable', BAD_TOKEN);
  const { userinfo_endpoint, token_endpoint, revocation_endpoint } = app.server;
  const userInfo = async (url: string): Promise<string | undefined> =>
    accountIn((await send(url, { headers: { authorization: `Bearer ${access}` } })).fields);
  // The name is a label, and the tokens are good without it.
  const named = await (
    userinfo_endpoint
      ? userInfo(userinfo_endpoint)
      : askForge(plan.site, access, 'oauth').then((info) => info?.account)
  ).catch(() => undefined);
  const client: SignInFields = {
    $client: app.id,
    $clientSecret: app.secret,
    $clientAuth: app.secret && app.basic ? 'basic' : undefined,
    $scopes: plan.settings.scopes,
    $issuer: plan.settings.issuer,
    $tokenEndpoint: token_endpoint,
    $revokeEndpoint: revocation_endpoint,
  };
  const lasts = tokens.refresh !== undefined || tokens.expiry === undefined;
  return save(target, plan, {
    account: named ?? tokens.account,
    fields: { username: app.username, ...fieldsOf(tokens), ...client },
    checked: true,
    notes: lasts
      ? []
      : [
          {
            message:
              'the server gave no refresh token, so you will have to sign in again when this one expires',
          },
        ],
  });
}

async function byToken(target: Target, plan: SignInPlan, prompter: Prompter): Promise<SignedIn> {
  const { site, want } = plan;
  const forge = FORGES[site.forge];
  const user = want.username ?? (forge ? undefined : await prompter.askUsername());
  if (forge && !plan.piped) {
    const page = new URL(forge.tokenPage(site));
    prompter.tell(
      `Make a token on ${forge.title}${forge.tokenChoices ? `, and ${forge.tokenChoices}` : ''}:`,
      `  ${page.href}`,
    );
    openBrowser(page);
  }
  // No token starts or ends with a space, and a copy from a page often does.
  const token = (await prompter.askToken(`Token for ${site.url.host}: `)).trim();
  if (!token) throw new InputError('nothing was saved: the token is empty');
  if (!/^[!-~]+$/.test(token))
    throw new InputError(
      'nothing was saved: the token holds a space, a line break or a letter that no token has',
      { fixes: ['copy it again'] },
    );
  const info = plan.unchecked ? undefined : await askForge(site, token, 'token');
  const username = forge?.tokenUsername ?? user ?? info?.account ?? ANY_USER;
  const checked = !!info || (!plan.unchecked && (await askRepository(site, username, token)));
  return save(
    target,
    { ...plan, want: { ...want, username: user } },
    {
      account: info?.account,
      fields: {
        username: forge?.tokenUsername,
        password: token,
        password_expiry_utc: info?.expires ? String(Math.floor(info.expires / 1000)) : undefined,
        $revokeEndpoint: info && forge?.tokenRevoke?.(site),
      },
      checked,
      notes: [
        ...(checked || plan.unchecked
          ? []
          : [
              `the token was not checked, since only a private repository's URL lets ${site.url.host} be asked`,
            ]),
        ...(info?.lacks ? [`the token lacks the scope ${info.lacks}, which a push needs`] : []),
      ].map((message) => ({ message })),
    },
  );
}

interface Obtained extends Pick<SignedIn, 'checked' | 'notes'> {
  readonly account?: string;
  readonly fields: Readonly<Record<string, string | undefined>>;
}

async function save(
  { store, keepDays }: Target,
  { want, site }: SignInPlan,
  obtained: Obtained,
): Promise<SignedIn> {
  const { fields, checked } = obtained;
  const account =
    obtained.account && !valueProblem('username', obtained.account) ? obtained.account : undefined;
  // Git finds the login only under the user that it asks about.
  const user = want.username ?? account ?? fields.username ?? ANY_USER;
  const origin: SignInFields = {
    $forge: site.forge,
    $forgeUrl: site.base.startsWith(`${site.url.origin}/`) ? site.base : undefined,
    $account: account,
  };
  const entry = definedFields({ $kind: 'login', ...fields, username: fields.username ?? user, ...origin });
  const problem = entryProblem(entry);
  if (problem) throw new InputError(`nothing was saved: ${problem}`);

  const isOther =
    account &&
    !FORGES[site.forge]?.userIsOrganisation &&
    !STAND_INS.test(user) &&
    account.toLowerCase() !== user.toLowerCase();
  const key = formatKey({ ...want, username: user });
  let replaced = false as boolean;
  await store.update([want.host], (current) => {
    if (
      isOther &&
      matches({ ...want, username: account, path: undefined }, current).some((one) => isLogin(one.entry))
    )
      throw new InputError(
        `nothing was saved, since that is the account ${displayUsername(account)} again, and not ${displayUsername(user)}`,
        { fixes: ['switch accounts in the browser, and try again'] },
      );
    const now = Date.now();
    const taken = findKey(current, key) ?? key;
    const old = current.get(taken);
    const isLost =
      old && (canRefresh(old) || (hasSecret(old) && !isExpired(old, now) && old.password !== entry.password));
    replaced = !!isLost && !old.$issued && keepDays > 0;
    // A git that is still at work would save the earlier sign-in's token over this one.
    const $former = old?.$issued && withoutAccess(old, now).$former;
    const next = softDelete(current, [taken], now, isLost ? keepDays : 0);
    return next.set(key, definedFields({ ...entry, $former, $saved: nextStamp(current, now) }));
  });
  return {
    key,
    entry,
    checked,
    summary: `Git now signs in to ${site.url.host} as ${displayUsername(account ?? user)}.`,
    notes: [
      ...obtained.notes,
      ...(replaced
        ? [
            {
              message: 'it replaces a secret',
              fixes: [
                { say: 'to bring that back, run', run: ['multi', 'restore', entryName(key)], onStore: true },
              ],
            },
          ]
        : []),
      ...(isOther
        ? [
            {
              message: `this is the account ${displayUsername(account)}, and it answers where git asks for ${displayUsername(user)}`,
            },
          ]
        : []),
    ],
  };
}
