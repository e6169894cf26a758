// Tells a person which URLs a migration has cost their answer, and the commands that give it back.
import type { Entries, Store } from '@git-credential-multi/core';
import {
  type Address,
  displayKey,
  formatKey,
  parseKey,
  quoteWord,
  wildcardsOf,
} from '@git-credential-multi/core/internal';
import { credentialKey } from '../git/config';
import { allHelpers, type Helper, helpersFor } from '../git/helper-lines';
import { knowsTokens } from '../git/run-git';
import { type StoreSpec, storeWords, wordsFromSpec } from '../stores/spec';
import { sampleUrl } from '../../../core/src/entries/address';
import { storesOf } from '../stores/chain';
import { readInBatches } from './batches';
import type { Plan } from './copy';
import { lostUrls, servingHosts, type Side, siteOf, type World } from './compare-answers';
import { mendSteps, type Step } from './mend';

type Both<T> = Readonly<Record<Side, T>>;

/** What a migration did, or under --dry-run would do. */
export interface Outcome {
  readonly specs: Both<StoreSpec>;
  readonly stores: Both<Store>;
  readonly plan: Plan;
  /** Whether only some hosts went over. */
  readonly partial: boolean;
  readonly removed: ReadonlySet<string>;
  /** The stores that any of git's lines named before. */
  readonly used: readonly Side[];
  /** Which stores git asked about a URL before, and asks now. */
  readonly asked: readonly [before: World['asked'], after: World['asked']];
  readonly switched: boolean;
}

export interface Aftermath {
  readonly lost: string[];
  readonly mend: string[];
}

export const SIDES = ['source', 'target'] as const;

/** Which of the two stores git's config names for a URL, as it stands now. */
export function askedByGit(stores: Both<Store>): World['asked'] {
  const all = allHelpers();
  const sidesOn = (line: Helper): Side[] =>
    storesOf([line]).flatMap(({ store }) => SIDES.filter((side) => stores[side].id === store.id));
  const sideOf = new Map(all.map((line) => [line, sidesOn(line)]));
  const known = new Map<string, Side[]>();
  return (want) => {
    // Only git can say whether a line for a URL applies, and asking it takes a process.
    const lines = all.filter(({ url }) => {
      const { host } = parseKey(url ?? '');
      return !host || host.includes('*') || servingHosts(want.host).includes(host);
    });
    const scoped = lines.flatMap(({ url }) => (url === undefined ? [] : parseKey(url)));
    const hasDetail = scoped.some(({ username, path }) => (username ?? path) !== undefined);
    const url = scoped.length ? sampleUrl(hasDetail ? want : siteOf(want)) : '';
    const sides = known.get(url) ?? helpersFor(url, lines).flatMap((line) => sideOf.get(line) ?? []);
    known.set(url, sides);
    return sides;
  };
}

/** As after --switch. */
export const viaTarget =
  (asked: World['asked']): World['asked'] =>
  (want) =>
    asked(want).length ? ['target'] : [];

export async function aftermath(outcome: Outcome, now: number): Promise<Aftermath> {
  const { plan, partial, removed, switched } = outcome;
  const [was, is] = outcome.asked;
  const changed = [...(removed.size || switched ? ['source'] : []), 'target'];
  if (!outcome.used.some((side) => changed.includes(side))) return { lost: [], mend: [] };

  const { hosts, held } = await readAround(outcome);
  const before: World = { held, asked: was };
  const source = [...held.source].map(
    ([host, entries]) => [host, new Map([...entries].filter(([key]) => !removed.has(key)))] as const,
  );
  const target = [...held.target].map(([host, entries]) => [host, plan.get(host)?.after ?? entries] as const);
  const after: World = { held: { source: new Map(source), target: new Map(target) }, asked: is };
  const asking = { request: { capability: knowsTokens() ? ['authtype'] : [] }, now };
  const lostIn = (world: World): Address[] => hosts.flatMap((host) => lostUrls(host, before, world, asking));
  const stepsIn = (world: World, lost: readonly Address[]): Step[] =>
    mendSteps([...new Set(lost.map(({ host }) => host))], before, world, asking);

  const lost = lostIn(after);
  const steps = stepsIn(after, lost);
  // Once all has gone over, one switch does better than a line for each host.
  const switches = !partial && !switched && steps.some(({ kind }) => kind === 'point');
  const pointed = { ...after, asked: viaTarget(is) };
  return {
    lost: lost.map((want) => displayKey(formatKey(want))),
    mend: commands(switches ? stepsIn(pointed, lostIn(pointed)) : steps, switches, outcome.specs),
  };
}

/** The hosts whose answers can have changed, and what both stores held for them and their wildcards before. */
async function readAround({
  stores,
  plan,
  switched,
}: Outcome): Promise<{ hosts: string[]; held: World['held'] }> {
  const listed = { source: await stores.source.hosts(), target: await stores.target.hosts() };
  const touched = new Set([...plan.keys(), ...(switched ? listed.source : [])]);
  const under = [...listed.source, ...listed.target].filter((host) =>
    wildcardsOf(host).some((wildcard) => touched.has(wildcard)),
  );
  const hosts = [...new Set([...touched, ...under])].sort();
  const needed = new Set(hosts.flatMap(servingHosts));
  const others = (side: Side): Promise<Map<string, Entries>> => {
    const names = listed[side].filter((host) => needed.has(host) && !plan.has(host));
    return readInBatches(stores[side], names, 'comparing');
  };
  const held = { source: await others('source'), target: await others('target') };
  for (const [host, { before, decisions }] of plan) {
    held.source.set(host, new Map(decisions.map(({ item }) => [item.key, item.entry])));
    held.target.set(host, before);
  }
  return { hosts, held };
}

function commands(steps: readonly Step[], switches: boolean, { source, target }: Both<StoreSpec>): string[] {
  const of = <K extends Step['kind']>(kind: K): (Step & { kind: K })[] =>
    steps.filter((step): step is Step & { kind: K } => step.kind === kind);
  const migrate = ['multi', 'migrate', '--from', wordsFromSpec(source), '--to', wordsFromSpec(target)];
  const inTarget = (...words: string[]): string[] => ['multi', ...words, ...storeWords(target)];
  const config = ['git', 'config', '--global'];
  const copied = of('copy').flatMap(({ host }) => ['--host', host]);
  return [
    ...(copied.length ? [[...migrate, ...copied, '--on-conflict', 'overwrite']] : []),
    ...(switches ? [[...migrate, '--on-conflict', 'skip', '--switch']] : []),
    ...of('restore').map(({ key }) => inTarget('restore', displayKey(key))),
    ...of('user').map(({ site, username }) => [
      ...config,
      credentialKey('username', formatKey(site)),
      username,
    ]),
    // The empty value keeps git from saving the secret in the source again.
    ...of('point').flatMap(({ site }) => [
      [...config, '--add', credentialKey('helper', formatKey(site)), ''],
      inTarget('setup', '--yes', '--url', formatKey(site)),
    ]),
    // Last, since these ask.
    ...of('rm').map(({ key }) => inTarget('rm', displayKey(key))),
    ...of('edit').map(() => inTarget('edit')),
  ].map((words) => words.map(quoteWord).join(' '));
}
