// Random cases: a world of stores, plaintext files and git's config, a command to run in it, and a fault.
import { SETUP_LINE } from '@git-credential-multi/testing';
import fc from 'fast-check';

export const DEFAULT_STORE = '.credentials.json.enc';
export const JOB_CONFIG = '.gitconfig-job';
export const JOB = 'job/app';
export const PLAINTEXT = ['.git-credentials', 'work-credentials'];
const STORES = [DEFAULT_STORE, 'a.enc', 'b.enc'];

/** What git is asked. The keys below are few, so that they meet these URLs and each other. */
export const URLS = [
  'https://h.test',
  'https://bob@h.test',
  'https://h.test/acme/app.git',
  'https://ann@h.test/home/notes.git',
  'http://h.test',
  'https://git.corp.test',
  'https://wiki.corp.test',
];
const LOGINS = [
  'https://ann@h.test',
  'https://bob@h.test',
  'https://ann@h.test/acme/app.git',
  'https://bob@h.test/acme/app.git',
  'https://ann@git.corp.test',
];
const RULES = [
  'https://h.test',
  'h.test',
  'https://h.test/acme',
  'https://bob@h.test',
  'ann@h.test',
  'https://*.corp.test',
  '*.corp.test',
];
const SITES = ['https://h.test', 'https://h.test/acme', 'https://git.corp.test'];

/** A value that is listed twice comes twice as often. */
const oneOf = fc.constantFrom;
const record = (model) => fc.record(model, { noNullPrototype: true });
const sometimes = (percent, arbitrary, otherwise = undefined) =>
  fc.oneof({ weight: percent, arbitrary }, { weight: 100 - percent, arbitrary: fc.constant(otherwise) });
const flag = (percent, ...words) =>
  sometimes(percent, fc.tuple(...words.map((word) => (typeof word === 'string' ? oneOf(word) : word))), []);
const joined = (...parts) => fc.tuple(...parts).map((all) => all.flat());
const byKey = (pair, maxLength) =>
  fc.uniqueArray(pair, { minLength: 1, maxLength, selector: ([key]) => key }).map(Object.fromEntries);

const anyUser = oneOf('ann', 'bob');
const userIn = (key) => /(\w+)@/.exec(key)?.[1];

/** A secret belongs to one key, so two stores can agree on it, but another entry cannot hide its loss. */
const passwordFor = (key) => oneOf(1, 1, 1, 2).map((n) => `${key.replace(/\W+/g, '-')}-pw${n}`);
const secretFor = (key) =>
  fc
    .tuple(passwordFor(key), sometimes(15, oneOf({ password_expiry_utc: '1000' })))
    .map(([password, expiry]) => ({ password, ...expiry }));

const anyLogin = oneOf(...LOGINS).chain((key) =>
  fc
    .tuple(secretFor(key), fc.integer({ min: 1, max: 5 }))
    .map(([secret, day]) => [
      key,
      { $kind: 'login', username: userIn(key), ...secret, $saved: `2024-01-0${day}T00:00:00.000Z` },
    ]),
);
const anyRule = oneOf(...RULES).chain((key) =>
  fc
    .tuple(anyUser, sometimes(userIn(key) ? 100 : 70, secretFor(key)))
    .map(([user, secret]) => [key, { username: userIn(key) ?? user, ...secret }]),
);
const anyStore = byKey(fc.oneof({ weight: 3, arbitrary: anyLogin }, { weight: 2, arbitrary: anyRule }), 4);
const anyPlaintext = byKey(
  oneOf(...LOGINS).chain((key) => fc.tuple(oneOf(key), passwordFor(key))),
  3,
);

const ourLine = (stores) =>
  joined(
    oneOf('multi', SETUP_LINE),
    oneOf(...stores.map((store) => `-f ~/${store}`)),
    flag(20, oneOf(...stores.map((store) => `--also 'ejson -f ~/${store}'`))),
    flag(12, '--read-only'),
  ).map((words) => words.join(' ').replace(/ -f ~\/\.credentials\.json\.enc$/, ''));

const gitsLine = oneOf('store', 'store', 'store --file ~/work-credentials');

/** Settings as `[name, value, url]`. */
function anyConfig(stores, percentPlain, percentReset) {
  const line = fc.oneof(
    { weight: 100 - percentPlain, arbitrary: ourLine(stores) },
    { weight: percentPlain, arbitrary: gitsLine },
  );
  const helpers = (url, reset) =>
    joined(flag(reset, ''), line, flag(25, line)).map((values) => values.map((one) => ['helper', one, url]));
  const forSite = oneOf(...SITES).chain((url) => helpers(url, 50));
  const where = sometimes(50, oneOf(...SITES));
  return joined(
    sometimes(10, forSite, []),
    sometimes(90, helpers(undefined, percentReset), []),
    sometimes(25, forSite, []),
    flag(20, fc.tuple(oneOf('username'), anyUser, where)),
    flag(35, fc.tuple(oneOf('useHttpPath'), oneOf('true'), where)),
  );
}

function anyWorld(stores, percentPlain) {
  return record({
    stores: record(Object.fromEntries(stores.map((name) => [name, anyStore]))),
    plaintext: record(Object.fromEntries(PLAINTEXT.map((name) => [name, anyPlaintext]))),
    config: anyConfig(stores, percentPlain, 5),
    job: sometimes(45, anyConfig(stores, percentPlain, 70)),
  });
}

const onConflict = flag(75, '--on-conflict', oneOf('skip', 'overwrite', 'newer'));
const anyFile = (names) => oneOf(...names.map((name) => `~/${name}`));
const storesIn = (world) => Object.keys(world.stores);

function anyMigrate(world) {
  const pairs = storesIn(world).flatMap((from) =>
    [...storesIn(world), 'new.enc', 'new.enc'].flatMap((to) => (to === from ? [] : [[from, to]])),
  );
  return oneOf(...pairs).chain(([from, to]) =>
    joined(
      oneOf(['migrate', '--to', `ejson -f ~/${to}`]),
      flag(70, '--from', `ejson -f ~/${from}`),
      flag(70, '--move'),
      oneOf([], ['--no-switch'], ['--switch'], ['--switch'], ['--switch']),
      flag(20, '--host', oneOf('h.test', 'h.test', 'git.corp.test', '*.corp.test')),
      onConflict,
      flag(50, '--yes'),
    ),
  );
}

const storeFlag = (percent, world) => flag(percent, '-f', anyFile([...storesIn(world), 'new.enc']));
const urlFlag = flag(30, '--url', oneOf(...SITES));

const anyImport = (world) =>
  joined(oneOf('import'), anyFile(PLAINTEXT), storeFlag(30, world), onConflict, oneOf('--yes'));
const anySetup = (world) => joined(oneOf(['setup', '--yes']), storeFlag(70, world), urlFlag);
const anyTakeOver = () => joined(oneOf(['setup', '--take-over']), urlFlag);
const anyRm = (world) =>
  joined(oneOf('rm'), oneOf(...Object.values(world.stores).flatMap(Object.keys)), oneOf('--yes'));

function casesOf(weight, anyCommand, percentPlain = 15) {
  const arbitrary = oneOf(2, 3)
    .chain((count) => anyWorld(STORES.slice(0, count), percentPlain))
    .chain((world) =>
      record({
        world: fc.constant(world),
        command: anyCommand(world),
        cwd: oneOf('.', JOB),
        // The lock is the fault if the command changes that file. Otherwise the kill is.
        lock: sometimes(40, oneOf('.gitconfig', '.gitconfig', JOB_CONFIG)),
        killAt: fc.nat(999),
      }),
    );
  return { weight, arbitrary };
}

export const anyCase = fc.oneof(
  casesOf(11, anyMigrate),
  casesOf(4, anyTakeOver, 60),
  casesOf(2, anySetup),
  casesOf(2, anyImport),
  casesOf(1, anyRm),
);
