// A snapshot of git's config. A command reads it once, and then answers its questions without running git again.
import { parseUrl, type UrlParts } from '@git-credential-multi/core/internal/entries';
import { isTrue } from '@git-credential-multi/core/internal/kit';
import { conditionsOf, listConfig, type Setting } from './config-includes';
import { urlMatcher } from './url-match';

/** A `credential.helper` line. An empty value drops the helpers before it. */
export type Helper = Setting;

/** One change to git's config. A setting that is added without a neighbour goes last in its scope. */
export type ConfigEdit =
  | { readonly add: Setting; readonly before?: Setting; readonly after?: Setting }
  | { readonly remove: Setting };

/** Where git runs, as far as that decides which settings count. */
interface Location {
  readonly inThisRepository: boolean;
  /** The `includeIf` conditions that hold. */
  readonly conditions: readonly string[];
}

/** What git does about one URL. */
export interface UrlConfig {
  /** What git sends to a helper, with `useHttpPath` and `credential.username` applied. */
  readonly request: Omit<UrlParts, 'password'>;
  /** The helpers that git asks, in order. */
  readonly helpers: readonly Helper[];
  /** Every credential setting that applies. */
  readonly settings: readonly Setting[];
}

const SCOPES = ['system', 'global', 'local', 'worktree', 'command'];

export class GitConfig {
  /** The settings that count where git runs, in git's order. */
  readonly settings: readonly Setting[];
  readonly credentials: readonly Setting[];
  readonly helpers: readonly Helper[];

  private constructor(
    /** All settings, including those of an `includeIf` that applies only in other repositories. */
    readonly everywhere: readonly Setting[],
    private readonly location: Location,
  ) {
    this.settings = everywhere.filter(
      (one) =>
        (location.inThisRepository || !isFromRepository(one)) &&
        conditionsOf(one).every((condition) => location.conditions.includes(condition)),
    );
    this.credentials = this.settings.filter(({ section }) => section === 'credential');
    this.helpers = this.credentials.filter(isHelper);
  }

  static read(): GitConfig {
    const { settings, conditions } = listConfig();
    return new GitConfig(settings, { inThisRepository: true, conditions });
  }

  forUrl(url: string): UrlConfig {
    const { protocol, host, path, username: named } = parseUrl(url);
    const fits = urlMatcher({ protocol, host, path, username: named });
    const settings: Setting[] = [];
    let [username, sendsPath] = [named, !/^https?$/.test(protocol)];
    for (const setting of this.credentials) {
      if (setting.url !== undefined && !fits(setting.url, username)) continue;
      settings.push(setting);
      if (setting.name === 'username' && !named) username = setting.value;
    }
    sendsPath ||= isTrue(settings.findLast(({ name }) => name === 'usehttppath')?.value);
    const request = { protocol, host, path: sendsPath ? path : undefined, username };
    return { request, helpers: afterLastReset(settings.filter(isHelper)), settings };
  }

  /** The helpers that git asks about `url`, in order. Without `url`, those for a URL with no settings of its own. */
  helpersFor(url?: string): readonly Helper[] {
    if (url !== undefined) return this.forUrl(url).helpers;
    return afterLastReset(this.helpers.filter((helper) => helper.url === undefined));
  }

  /** The config as git sees it outside any repository. */
  outside(): GitConfig {
    return this.under([]);
  }

  /** The config as git sees it in a repository where `setting` applies. */
  around(setting: Setting): GitConfig {
    return isFromRepository(setting) ? this : this.under(conditionsOf(setting));
  }

  /** The conditions of each `includeIf` that has credential settings. */
  get conditionSets(): string[][] {
    const sets = this.everywhere.filter(({ section }) => section === 'credential').map(conditionsOf);
    return [...new Map(sets.map((set) => [set.join('\n'), set])).values()].filter((set) => set.length);
  }

  /**
   * The config in another repository, where these `includeIf` conditions hold. A `gitdir` condition for a folder
   * implies the conditions for its parent folders.
   */
  under(conditions: readonly string[]): GitConfig {
    const enclosing = this.everywhere
      .flatMap(conditionsOf)
      .filter((outer) => /^gitdir.*\/$/.test(outer) && conditions.some((one) => one.startsWith(outer)));
    return new GitConfig(this.everywhere, {
      inThisRepository: false,
      conditions: [...conditions, ...enclosing],
    });
  }

  /** The config as it will be after the edits. Nothing is written. */
  with(edits: readonly ConfigEdit[]): GitConfig {
    return edits.length ? new GitConfig(edits.reduce(edited, this.everywhere), this.location) : this;
  }
}

function edited(settings: readonly Setting[], edit: ConfigEdit): readonly Setting[] {
  if ('remove' in edit) return settings.filter((one) => one !== edit.remove);
  const { add, before, after } = edit;
  const neighbour = before ?? after;
  const previous = neighbour
    ? settings.indexOf(neighbour) - (before ? 1 : 0)
    : settings.findLastIndex(({ scope }) => SCOPES.indexOf(scope) <= SCOPES.indexOf(add.scope));
  return settings.toSpliced(previous + 1, 0, add);
}

/** An empty value drops the helpers before it. */
export function afterLastReset(helpers: readonly Helper[]): Helper[] {
  return helpers.slice(helpers.findLastIndex(({ value }) => !value) + 1);
}

export function isHelper({ section, name }: Setting): boolean {
  return section === 'credential' && name === 'helper';
}

export function isFromRepository({ scope }: Pick<Setting, 'scope'>): boolean {
  return scope === 'local' || scope === 'worktree';
}

/** The name of a credential setting, for every URL or for one. */
export function credentialKey(name: string, url?: string): string {
  return url === undefined ? `credential.${name}` : `credential.${url}.${name}`;
}
