// A migration of any two stores, with any flags: docs/reference/matching.md states the rule.
import {
  answer,
  formatKey,
  hostOf,
  readAll,
  restorable,
  withRestored,
} from '@git-credential-multi/core/internal';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readSource } from '../../src/changes/batches';
import { copy, decisionsOf, planCopy } from '../../src/changes/copy';
import { lostUrls, siteOf } from '../../src/changes/compare-answers';
import { mendSteps } from '../../src/changes/mend';
import { removeCopied } from '../../src/changes/remove';
import { login } from './fixtures';
import { MemoryStore } from './memory-store';

const now = Date.parse('2026-06-01');
const asking = { request: { capability: [] }, now };
const oneOf = fc.constantFrom;
const HOSTS = ['*.test', 'h.test'];
const password = oneOf('one', 'two', 'three');
const rule = fc.tuple(
  fc
    .tuple(oneOf('', 'https://'), oneOf('', 'ann@'), oneOf(...HOSTS), oneOf('', '', '/a'))
    .map((parts) => parts.join('')),
  fc.record({ username: oneOf('ann', 'bob'), password }, { requiredKeys: [], noNullPrototype: true }),
);
const saved = fc
  .tuple(oneOf('ann', 'bob'), oneOf('', '/a'), password, oneOf(1, 2, 3))
  .map(([user, path, secret, day]) => [`https://${user}@h.test${path}`, login(user, secret, day)]);
const anyStore = fc.array(fc.oneof(rule, saved), { maxLength: 4 });
const anyFlags = fc.record({
  hosts: oneOf(undefined, ['h.test'], ['*.test']),
  onConflict: oneOf('skip', 'overwrite', 'newer'),
  move: fc.boolean(),
  switches: fc.boolean(),
  chain: oneOf(['source'], ['source'], ['target'], ['source', 'target'], ['target', 'source']),
});
const REQUESTS = ['h.test', 'x.test'].flatMap((host) =>
  [undefined, 'ann', 'bob', 'cy'].flatMap((username) =>
    [undefined, 'a', 'a/b', 'c'].map((path) => ({ protocol: 'https', host, username, path })),
  ),
);

/** What git gets from its helpers. */
function secretFor(want, chain, stores) {
  let { username } = want;
  for (const side of chain) {
    const fields = answer({ ...want, username }, asking.request, stores[side].entries, now)?.fields;
    username = fields?.username ?? username;
    if (fields?.password) return `${username}:${fields.password}`;
  }
}

async function worldOf(stores, chain) {
  const byHost = async (store) => {
    const all = [...(await readAll(store))];
    return new Map(HOSTS.map((host) => [host, new Map(all.filter(([key]) => hostOf(key) === host))]));
  };
  return {
    held: { source: await byHost(stores.source), target: await byHost(stores.target) },
    asked: () => chain,
  };
}

async function migrate({ source, target }, { hosts, onConflict, move }) {
  const plan = await planCopy(await readSource(source, hosts, now), target, { onConflict, now });
  fc.pre(decisionsOf(plan).every(({ action }) => action !== 'conflict'));
  await copy(plan, target, { onConflict, now });
  if (move) await removeCopied(plan, source, target, { now });
}

test('git gets what it got before, or the URL is named and the steps give it back', () =>
  fc.assert(
    fc.asyncProperty(anyStore, anyStore, anyFlags, async (from, to, flags) => {
      const stores = {
        source: new MemoryStore('a', new Map(from)),
        target: new MemoryStore('b', new Map(to)),
      };
      const old = REQUESTS.map((want) => secretFor(want, flags.chain, stores));
      const before = await worldOf(stores, flags.chain);
      await migrate(stores, flags);
      const chain = flags.switches ? ['target'] : flags.chain;
      const after = await worldOf(stores, chain);

      const lost = HOSTS.flatMap((host) => lostUrls(host, before, after, asking));
      const asKey = (want) => ({ ...want, host: want.host.replace('x', '*') });
      const changed = REQUESTS.filter((want, at) => old[at] && old[at] !== secretFor(want, chain, stores));
      const covers = (url, want) =>
        url.host === want.host &&
        [undefined, want.username?.replace('cy', '*'), '*'].includes(url.username) &&
        (url.path === undefined || want.path !== undefined);
      for (const want of changed) expect(lost.filter((url) => covers(url, asKey(want)))).not.toEqual([]);
      expect(lost.length > 0).toBe(changed.length > 0);

      const steps = mendSteps([...new Set(lost.map(({ host }) => host))], before, after, asking);
      if (steps.some(({ kind }) => kind === 'edit')) {
        // Git asked both stores, or the order of two logins has changed.
        const logins = new Set([...from, ...to].flatMap(([key, { $kind }]) => ($kind ? key : [])));
        return void expect(Math.max(flags.chain.length, logins.size)).toBeGreaterThan(1);
      }
      const [usernames, pointed] = [new Map(), new Set()];
      for (const step of steps) {
        if (step.kind === 'copy') await migrate(stores, { hosts: [step.host], onConflict: 'overwrite' });
        if (step.kind === 'rm') stores.target.entries.delete(step.key);
        if (step.kind === 'user') usernames.set(formatKey(step.site), step.username);
        if (step.kind === 'point') pointed.add(formatKey(step.site));
        if (step.kind !== 'restore') continue;
        await stores.target.update([hostOf(step.key)], (entries) =>
          withRestored(
            entries,
            restorable(entries, now).find(({ key }) => key === step.key),
            now,
          ),
        );
      }
      for (const want of changed) {
        const site = formatKey(siteOf(asKey(want)));
        const named = { ...want, username: want.username ?? usernames.get(site) };
        expect(secretFor(named, pointed.has(site) ? ['target'] : chain, stores)).toBe(
          old[REQUESTS.indexOf(want)],
        );
      }
    }),
    { numRuns: fc.readConfigureGlobal().numRuns * 5 },
  ));
