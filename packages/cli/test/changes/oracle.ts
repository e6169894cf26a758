// Compares what real git gave at two times. It knows how to read a plan, and nothing of which entry answers.
import { basename } from 'node:path';
import { DEFAULT_STORE } from './cases';

function parse(url) {
  const [, protocol, user, host, path] = /^(?:(\w+):\/\/)?(?:([^@/]*)@)?([^/]*)(?:\/(.*))?$/.exec(url);
  return { protocol, user, host, segments: path ? path.split('/') : [] };
}

function isForHost(name, url) {
  const { host } = parse(url);
  return [host, host.replace(/^[^.]+/, '*')].includes(parse(name).host);
}

/** A named URL stands also for those that only add a user or more path to it, and for its http twin. */
function standsFor(name, url) {
  const [named, asked] = [parse(name), parse(url)];
  const fits = (part, other) => part === undefined || part === other || (part === '*' && other !== undefined);
  return (
    isForHost(name, url) &&
    [asked.protocol, 'https'].includes(named.protocol) &&
    fits(named.user, asked.user) &&
    named.segments.every((segment, at) => fits(segment, asked.segments[at]))
  );
}

/** Whether a line that git ran for an answer has this store. Only the default store's line may be without flags. */
function wasAsked(store, { helpersRun }) {
  const name = basename(store);
  return helpersRun.some(
    (line) => line.includes(`~/${name}`) || (name === DEFAULT_STORE && /(multi|; f) get'/.test(line)),
  );
}

/** Whether the plan lets `old`, an answer from before the command, change. */
export function isNamed(old, [verb, key], { lost = [], gained = [], entries = [], store }) {
  if (verb === 'rm') return isForHost(key, old.url);
  if (old.secret) return lost.some((name) => standsFor(name, old.url));
  return (
    gained.some((name) => standsFor(name, old.url)) ||
    entries.some((entry) => isForHost(entry.key, old.url)) ||
    (verb === 'setup' && store !== undefined && !wasAsked(store, old))
  );
}

/** Each answer that differs and may not, in words. */
export function changedAnswers(before, after, mayChange = () => false) {
  return before.answers.flatMap((old, at) => {
    const { secret } = after.answers[at];
    if (secret === old.secret || mayChange(old)) return [];
    return `${old.url} in ~/${old.cwd}: ${old.secret ?? 'nothing'}, then ${secret ?? 'nothing'}`;
  });
}

/** `rm` may also take the keys that only add a protocol or a user. */
function isRemoved(key, [verb, name]) {
  if (verb !== 'rm') return false;
  const [named, { protocol, user, ...rest }] = [parse(name), parse(key)];
  return (
    named.host === rest.host &&
    named.segments.join() === rest.segments.join() &&
    [undefined, protocol].includes(named.protocol) &&
    [undefined, user].includes(named.user)
  );
}

/** The world's secrets that are nowhere now, not even restorable. An expired one need not be kept. */
export function goneSecrets(world, command, { stores, files }) {
  const stored = Object.values(world.stores)
    .flatMap(Object.entries)
    .filter(([key, entry]) => entry.password && !entry.password_expiry_utc && !isRemoved(key, command))
    .map(([, entry]) => entry.password);
  const plain = Object.values(world.plaintext).flatMap(Object.values);
  const kept = new Set(JSON.stringify([stores, files.plaintext]).match(/[\w-]+-pw\d/g));
  return [...stored, ...plain].filter((secret) => !kept.has(secret));
}

/** The entries that are not erased, by store and key, without the times at which they were written. */
export function liveEntries({ stores }) {
  return Object.fromEntries(
    Object.entries(stores).flatMap(([name, { $multi, ...entries }]) =>
      Object.entries(entries).map(([key, { $saved, ...entry }]) => [`${name} ${key}`, entry]),
    ),
  );
}
