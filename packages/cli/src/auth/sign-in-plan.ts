// Works out the settings and the forge for a sign-in, before the user is asked anything.
import type { Entries } from '@git-credential-multi/core';
import type { GitConfig } from '../git/config';
import type { CliName } from '../git/known-helpers';
import type { Site } from './forges';
import type { Naming } from './placement';
import { type Settings, settingsFor } from './settings';
import { findSite } from './site';

export interface LoginOptions extends Naming {
  /** The remote's URL, whose path git may leave out of `want`. */
  readonly url: string;
  readonly flags?: Settings;
  readonly way?: 'token' | 'browser' | 'device' | 'password';
  /** The tool whose login is taken. */
  readonly from?: CliName;
  /** The GitHub App that signs in. */
  readonly app?: { readonly id: string; readonly keyFile: string };
  /** Git is waiting for this sign-in, and will try it at once. */
  readonly isForGit?: boolean;
  readonly unchecked?: boolean;
  readonly challenges?: readonly string[];
}

export interface SignInPlan extends LoginOptions {
  readonly settings: Settings;
  readonly site: Site;
}

export async function planSignIn(
  git: GitConfig,
  options: LoginOptions,
  entries: Entries,
): Promise<SignInPlan> {
  const settings = settingsFor(git, options.url, options.flags ?? {}, entries);
  const url = new URL(options.url);
  url.username = '';
  const site: Site = options.app
    ? { forge: 'github', base: url.origin, url }
    : await findSite(url, settings, options);
  return { ...options, settings, site };
}
