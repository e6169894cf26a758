import { describe, expect, test } from 'vitest';
import { StoreError } from '../src/index';
import { AUTHTYPE, BEARER, FUTURE, Helper, login, NEW_GIT } from './helper';

const ANN = { username: 'ann', password: 'a' };

describe('a token', () => {
  test('passes only under its capability, which comes first in the reply', async () => {
    const helper = new Helper({ 'h.test': { ...BEARER, ephemeral: '1' } });
    expect(await helper.send('get', AUTHTYPE)).toBe(
      'capability[]=authtype\nauthtype=Bearer\ncredential=token\nephemeral=1\n',
    );
    expect(await helper.send('get', { 'capability[]': 'state' })).toBe('');
    expect(await new Helper({ 'h.test': { ...ANN, ephemeral: '1' } }).get()).toEqual(ANN);
  });

  test.each([
    [[], 'credential'],
    [['bearer'], 'credential'],
    [['Basic realm="x"', 'Bearer realm="y"'], 'credential'],
    [['Basic realm="x", charset="UTF-8", Bearer'], 'credential'],
    [['Basic realm="x"', ''], 'credential'],
    [['Basic realm="x"'], 'password'],
    [['Basic realm="x, Bearer y"'], 'password'],
    [['Basic realm="\\", Bearer y"'], 'password'],
    [['Basic realm=x, bearer = y'], 'password'],
  ])('beside a password, with wwwauth %j: the %s answers', async (wwwauth, name) => {
    const reply = await new Helper({ 'h.test': { ...ANN, ...BEARER } }).get({
      ...AUTHTYPE,
      'wwwauth[]': wwwauth,
    });
    expect(['credential', 'password'].filter((secret) => secret in reply)).toEqual([name]);
  });

  test('alone answers whatever the server lists', async () => {
    expect(await new Helper({ 'h.test': BEARER }).get({ ...AUTHTYPE, 'wwwauth[]': 'Basic' })).toMatchObject(
      BEARER,
    );
  });
});

describe('a state', () => {
  const stateOf = async (helper) => (await helper.get(NEW_GIT))['state[]'];

  test('names the store and the entry, and is the same for any secret', async () => {
    const state = await stateOf(new Helper({ 'h.test': ANN }));
    expect(state).toEqual([expect.stringMatching(/^multi:.*h\.test/)]);
    expect(await stateOf(new Helper({ 'h.test': { ...ANN, password: 'other' } }))).toEqual(state);
  });

  test('and continue pass only under their capability', async () => {
    const helper = new Helper({ 'h.test': ANN }, { fallback: true });
    expect(await helper.get(AUTHTYPE)).toEqual(ANN);
    expect(await helper.get({ 'state[]': await stateOf(helper) })).toEqual(ANN);
  });

  test('of a complete answer ends a store before the store is read', async () => {
    const helper = new Helper({ 'h.test': ANN });
    const state = await stateOf(helper);
    helper.memory.damaged = true;
    expect(await helper.store({ ...NEW_GIT, ...ANN, 'state[]': ['other:x', ...state] })).toBe('');
  });

  test.each([
    ['a partial answer', { username: 'ann' }, 'memory:test'],
    [
      'a secret that is about to expire',
      { ...ANN, password_expiry_utc: String(Math.floor(Date.now() / 1000) + 55) },
      'memory:test',
    ],
    ['another store', ANN, 'memory:other'],
  ])('of %s does not', async (_, rule, id) => {
    const helper = new Helper({ 'h.test': rule }, { fallback: true });
    const state = await stateOf(helper);
    helper.memory.id = id;
    await helper.store({ ...NEW_GIT, ...ANN, password: 'typed', 'state[]': state });
    expect(await helper.password()).toBe('typed');
  });

  test('that is too long for a line is left out', async () => {
    const username = 'u'.repeat(40_000);
    const helper = new Helper({}, { fallback: true });
    await helper.store({ username, password: 'p' });
    expect(await helper.get({ ...NEW_GIT, username })).toEqual({ username, password: 'p' });
  });
});

describe('--fallback', () => {
  const TWO = { 'h.test': { username: 'ci', password: 'bad' }, 'https://ann@h.test': login('ann', 'a') };

  /** After a 401, git sends back the whole reply but its secret. */
  function again(helper, { password, credential, ...kept }) {
    return helper.get({ ...kept, ...NEW_GIT });
  }

  test('is off by default', async () => {
    const helper = new Helper(TWO);
    const first = await helper.get(NEW_GIT);
    expect(first).not.toHaveProperty('continue');
    expect(await again(helper, first)).toMatchObject({ password: 'bad' });
  });

  test('erases each rejected entry and gives the next, then nothing', async () => {
    const helper = new Helper(TWO, { fallback: true });
    const first = await helper.get(NEW_GIT);
    expect(Object.keys(first)).toEqual(['capability[]', 'username', 'password', 'state[]', 'continue']);
    expect(first).toMatchObject({ password: 'bad', continue: '1' });
    const second = await again(helper, first);
    expect(second).toMatchObject({ ...ANN, continue: '1' });
    expect(helper.erased()).toMatchObject([{ key: 'h.test' }]);
    expect(await again(helper, second)).toEqual({});
    expect(helper.live()).toEqual({});
  });

  test.each([{ noErase: true }, { readOnly: true }])(
    'with %j moves on and erases nothing',
    async (policy) => {
      const helper = new Helper(TWO, { fallback: true, ...policy });
      const second = await again(helper, await helper.get(NEW_GIT));
      expect(second).toMatchObject(ANN);
      expect(await again(helper, second)).toEqual({});
      expect(helper.memory.updates).toBe(0);
    },
  );

  test('moves on with a warning where the erase fails', async () => {
    const helper = new Helper(TWO, { fallback: true });
    helper.memory.update = () => Promise.reject(new StoreError('denied', 'no access'));
    expect(await again(helper, await helper.get(NEW_GIT))).toMatchObject(ANN);
    expect(helper.warnings).toEqual(['no access']);
  });

  test('gives a secret that was saved after the rejected one', async () => {
    const helper = new Helper({ 'h.test': ANN }, { fallback: true });
    const first = await helper.get(NEW_GIT);
    await helper.store({ ...ANN, password: 'newer' });
    expect(await again(helper, first)).toMatchObject({ password: 'newer' });
  });

  test('goes from a token to a password', async () => {
    const helper = new Helper({ ...TWO, 'h.test': BEARER }, { fallback: true });
    expect(await again(helper, await helper.get(NEW_GIT))).toMatchObject(ANN);
  });

  test("takes back the rejected answer's user, expiry and ephemeral mark", async () => {
    const helper = new Helper(
      { 'h.test': { ...ANN, password_expiry_utc: FUTURE, ephemeral: '1' } },
      { fallback: true },
    );
    const reply = await again(helper, await helper.get({ ...NEW_GIT, username: 'bob' }));
    expect(reply).toEqual({ ...AUTHTYPE, username: 'bob', password_expiry_utc: '0', ephemeral: '0' });
  });

  test("keeps giving a partial answer through another helper's rounds", async () => {
    const helper = new Helper({ 'h.test': { username: 'ann' } }, { fallback: true });
    const first = await helper.get(NEW_GIT);
    expect(first).not.toHaveProperty('continue');
    expect(await again(helper, await again(helper, first))).toEqual(first);
  });
});
