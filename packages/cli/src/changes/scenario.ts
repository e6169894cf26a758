// Git's config, the stores and the plaintext files as they will be once a plan is carried out. Nothing is written.
import { statSync } from 'node:fs';
import { type Entries, type Entry, readFileIfExists } from '@git-credential-multi/core';
import { type Address, indexEntries, servingHosts } from '@git-credential-multi/core/internal/entries';
import { type Found, readGitCredentials } from '@git-credential-multi/core/internal/formats';
import { explaining, problemOf, realPath } from '@git-credential-multi/core/internal/kit';
import type { Link, Role } from '@git-credential-multi/core/internal/request';
import type { GitConfig, Helper } from '../git/config';
import { helperTitle } from '../git/known-helpers';
import { isStoreHelper, storeFilesOf } from '../git/plaintext-helpers';
import type { App } from '../stores/app';
import { chainOf } from '../stores/chain';
import { sourceLinesOf } from '../stores/helper-line';
import type { OpenStore } from '../stores/open-store';
import { readInBatches } from './batches';
import { groupByHost } from './copy';
import { configAfter, type Plan, type StoreEdit, type StoreRemoval } from './plan';
import type { EarlierLogin } from './sources/earlier-logins';
import { afterRemoval } from './write-entries';

/** Another program's helper: the files of git's `store`, or the logins that were listed in some other. */
interface OtherHelper {
  readonly id: string;
  readonly paths: readonly string[];
  readonly listed?: readonly Found[];
}

export type Holder = OpenStore | OtherHelper;

export interface HolderLink {
  readonly role: Role;
  readonly holder: Holder;
}

const NONE: Entries = new Map();

/**
 * The current entries of each store and helper. Each host is read once. One that cannot be read counts as empty, and
 * the user is told.
 */
export class Contents {
  private readonly held = new Map<string, Map<string, Entries>>();
  private readonly listings = new Map<string, ReadonlySet<string>>();
  private readonly failed = new Set<string>();
  private readonly lines = new Map<Helper, HolderLink[]>();
  private readonly otherLogins: readonly EarlierLogin[];

  constructor(
    private readonly app: App,
    plans: readonly Plan[],
  ) {
    this.otherLogins = plans.flatMap(({ otherLogins = [] }) => otherLogins);
    for (const step of plans.flatMap(({ write, removal }) => [write, removal]))
      if (step && !this.held.has(step.store.id)) this.held.set(step.store.id, new Map(step.seen));
  }

  /** What a helper line reads. Another program's helper has a link only where its logins are known. */
  linksOf(helper: Helper): HolderLink[] {
    const links = this.lines.get(helper) ?? [
      ...this.otherLinks(helper, 'own'),
      ...chainOf(this.app, [helper]).map(({ role, store }) => ({ role, holder: store })),
      ...sourceLinesOf(helper).flatMap((source) => this.otherLinks(source, 'source')),
    ];
    this.lines.set(helper, links);
    return links;
  }

  private otherLinks(helper: Helper, role: Role): HolderLink[] {
    const paths = isStoreHelper(helper) ? storeFilesOf(helper)?.map(realPath) : undefined;
    if (paths) return [{ role, holder: { id: paths.join(', '), paths } }];
    const listed = this.otherLogins.filter((one) => one.helper.value === helper.value);
    return listed.length ? [{ role, holder: { id: helperTitle(helper), paths: [], listed } }] : [];
  }

  async hosts(holder: Holder): Promise<ReadonlySet<string>> {
    const list = async (): Promise<string[]> =>
      'paths' in holder ? [...loginsOf(holder).keys()] : holder.hosts();
    const hosts = this.listings.get(holder.id) ?? new Set(await this.attempt(holder, list));
    this.listings.set(holder.id, hosts);
    return hosts;
  }

  async load(holder: Holder, hosts: readonly string[]): Promise<void> {
    const known = this.held.get(holder.id) ?? new Map<string, Entries>();
    const missing = hosts.filter(
      (host) => !known.has(host) && (this.listings.get(holder.id)?.has(host) ?? true),
    );
    const read = async (): Promise<Map<string, Entries>> =>
      'paths' in holder ? loginsOf(holder) : readInBatches(holder, missing, 'comparing');
    this.held.set(holder.id, new Map([...((await this.attempt(holder, read)) ?? []), ...known]));
  }

  entries(holder: Holder, host: string): Entries {
    return this.held.get(holder.id)?.get(host) ?? NONE;
  }

  private async attempt<T>({ id }: Holder, read: () => Promise<T>): Promise<T | undefined> {
    try {
      return this.failed.has(id) ? undefined : await read();
    } catch (error) {
      this.failed.add(id);
      this.app.ui.note(explaining(`git's answers from ${id} are not compared`, problemOf(error)));
      return undefined;
    }
  }
}

/**
 * Another helper's logins by host. They get made-up save times, so that they answer in the same order as in that
 * helper.
 */
function loginsOf({ paths, listed }: OtherHelper): Map<string, Entries> {
  // Reading a pipe would wait for ever.
  const files = paths.filter((path) => statSync(path, { throwIfNoEntry: false })?.isFile());
  const found =
    listed ?? files.flatMap((path) => readGitCredentials(readFileIfExists(path) ?? Buffer.alloc(0)).found);
  const stamped = found
    .toReversed()
    .map(({ key, entry }, at) => ({ key, entry: { ...entry, $saved: new Date(at + 1).toISOString() } }));
  return new Map(
    [...groupByHost(stamped)].map(([host, logins]) => [
      host,
      new Map(logins.map(({ key, entry }) => [key, entry])),
    ]),
  );
}

export class Scenario {
  readonly git: GitConfig;
  private readonly deleted: readonly string[];
  private readonly planned = new Map<string, Entries>();
  private readonly indexes = new Map<Entries, (want: Address) => Entries>();

  constructor(
    git: GitConfig,
    private readonly plan: Plan,
    private readonly contents: Contents,
  ) {
    this.git = configAfter(git, plan);
    this.deleted =
      plan.files?.flatMap(({ source, isDeleted }) => (isDeleted ? realPath(source.name) : [])) ?? [];
  }

  /** What git reads through these helpers, in order. */
  linksOf(helpers: readonly Helper[]): HolderLink[] {
    return helpers
      .flatMap((helper) => this.contents.linksOf(helper))
      .map(({ role, holder }) => {
        if (!('paths' in holder) || holder.listed) return { role, holder };
        const paths = holder.paths.filter((path) => !this.deleted.includes(path));
        return { role, holder: { id: paths.join(', '), paths } };
      });
  }

  /** The hosts whose entries the plan changes in a holder. */
  changedHosts({ id }: Holder): string[] {
    return [this.plan.write, this.plan.removal].flatMap((step) =>
      step?.store.id === id ? [...step.seen.keys()] : [],
    );
  }

  entries(holder: Holder, host: string): Entries {
    const held = this.contents.entries(holder, host);
    const { write, removal } = this.plan;
    const isIn = (step: StoreEdit | StoreRemoval): boolean =>
      step.store.id === holder.id && step.seen.has(host);
    if (write && isIn(write)) return this.remembered(holder, host, () => write.change(held, host));
    if (removal && isIn(removal))
      return this.remembered(holder, host, () => afterRemoval(removal, held, host));
    return held;
  }

  /** The link as `resolve` takes it. */
  readable({ role, holder }: HolderLink): HolderLink & Link {
    const fitting = (want: Address, host: string): [string, Entry][] => {
      const entries = this.entries(holder, host);
      const index = this.indexes.get(entries) ?? indexEntries(entries);
      this.indexes.set(entries, index);
      return [...index(want)];
    };
    return {
      role,
      holder,
      read: async (want) => new Map(servingHosts(want.host).flatMap((host) => fitting(want, host))),
    };
  }

  private remembered({ id }: Holder, host: string, compute: () => Entries): Entries {
    const entries = this.planned.get(`${host} ${id}`) ?? compute();
    this.planned.set(`${host} ${id}`, entries);
    return entries;
  }
}
