import { needs } from '@git-credential-multi/testing';
import { expect, test } from 'vitest';
import { runKills, VICTIMS } from '../kills';
import { Ledger } from '../ledger';

/** The driver throws at a loss, a store that does not open, a writer that is held up, or a file left behind. */
async function expectNoHarm(backend, kills, victims?) {
  const done = [];
  const options = {
    commands: process.env.MULTI_TEST_BIN,
    seed: 'quick',
    backends: [backend],
    kills,
    victims,
  };
  for await (const kill of runKills(options)) done.push(kill);
  expect(new Set(done.map(({ victim }) => victim))).toEqual(new Set(victims ?? VICTIMS));
  return done;
}

const FEW = ['writer', 'writer', 'agent', 'migrate --move'];

needs('ps')(
  'kills lose nothing in an ejson store',
  async () => {
    const done = await expectNoHarm('ejson', 20);
    expect(done.filter(({ inside }) => inside)).not.toEqual([]);
  },
  600_000,
);

needs('ps', 'gpg')('kills lose nothing in a pass store', () => expectNoHarm('gpg', 4, FEW));

needs(
  'ps',
  'dbus-daemon',
  'gnome-keyring-daemon',
)('kills lose nothing in the keychain', () => expectNoHarm('keychain', 4, FEW));

needs('ps')('kills lose nothing in AWS', () => expectNoHarm('aws', 4, FEW));

test('the ledger allows either outcome of a killed write, and only one of an acknowledged write', () => {
  const check = (acknowledged, found) => () => {
    const ledger = new Ledger();
    ledger.record('key', 'old', true);
    ledger.record('key', 'new', acknowledged);
    ledger.check(new Map(found), 'store');
  };
  expect(check(false, [['key', 'old']])).not.toThrow();
  expect(check(false, [['key', 'new']])).not.toThrow();
  expect(check(false, [])).toThrow('store holds nothing for key, not old or new');
  expect(check(true, [['key', 'old']])).toThrow('store holds old for key, not new');
});
