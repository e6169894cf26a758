import { answer, mergeEntries, parseKey, restorable } from '@git-credential-multi/core/internal/entries';
import { expect, test } from 'vitest';
import { behindShared } from '../../src/changes/sync/earlier-entries';

const RULES = { now: Date.parse('2030-01-03'), keepDays: 7, onConflict: 'ours' };
const [OLD, NEW] = [{ $saved: '2030-01-01T00:00:00.000Z' }, { $saved: '2030-01-02T00:00:00.000Z' }];
const signIn = (password, more) => ({ $kind: 'login', $forge: 'gitea', password, ...more });
const oauth = (password, $issued) =>
  signIn(password, { ...OLD, $issued, $refreshToken: `r-${password}`, $tokenEndpoint: 'https://h.test/t' });
const ANN = 'https://ann@h.test';

test.each([
  [
    'a newer sign-in of one account',
    { [ANN]: signIn('shared', OLD) },
    { [ANN]: signIn('own', NEW) },
    'shared',
  ],
  [
    'a sign-in of another account',
    { [ANN]: signIn('shared', OLD) },
    { 'https://bob@h.test': signIn('own', NEW) },
    'shared',
  ],
  [
    'a rule for the account that has signed in',
    { [ANN]: signIn('shared', OLD) },
    { 'https://h.test': { username: 'ann', password: 'own', ...NEW } },
    'shared',
  ],
  [
    'a sign-in where the shared one has expired',
    { [ANN]: signIn('shared', { ...OLD, password_expiry_utc: '1' }) },
    { [ANN]: signIn('own', NEW) },
    'own',
  ],
  [
    'a later refresh of the same sign-in',
    { [ANN]: oauth('shared', OLD.$saved) },
    { [ANN]: oauth('own', NEW.$saved) },
    'own',
  ],
])('a machine joins with %s', (_, shared, own, winner) => {
  const ours = new Map(Object.entries(shared));
  const theirs = behindShared(new Map(Object.entries(own)), ours, RULES).entries;
  const { entries } = mergeEntries({ ours, theirs }, RULES);
  expect(answer(parseKey('https://h.test'), {}, entries, RULES.now).fields.password).toBe(winner);
  expect([...entries.values()].map(({ password }) => password).sort()).toEqual(['own', 'shared']);
});

test('a secret for one path stays live beside the shared sign-in', () => {
  const own = new Map([['https://h.test/acme', { username: 'ann', password: 'own', ...NEW }]]);
  const { entries } = behindShared(own, new Map([[ANN, signIn('shared', OLD)]]), RULES);
  expect([entries, restorable(entries, RULES.now)]).toEqual([own, []]);
});
