import fc from 'fast-check';
import { expect, test } from 'vitest';
import { fromBytes, toBytes } from '../src/index';
import { addressOf, formatKey, hostOf, isErasedKey, parseKey, portOf, printable } from '../src/internal';
import { anyBytes, anyText } from './arbitraries';
import { AUTHTYPE, BEARER, Helper, login, NEW_GIT, PAST } from './helper';

const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 3 });
const oneOf = fc.constantFrom;
const value = anyText.map((text) => fromBytes(toBytes(text.replace(/[\0\r\n]/g, ''))));

test('any bytes round-trip, and UTF-8 reads as itself', () => {
  fc.assert(fc.property(anyBytes, (bytes) => toBytes(fromBytes(bytes)).equals(bytes)));
  fc.assert(
    fc.property(
      fc.string({ unit: 'binary' }),
      (text) => fromBytes(Buffer.concat([Buffer.from(text), Buffer.of(0xff)])) === `${text}\udcff`,
    ),
  );
});

test("a request's key reads back as that request, and prints as it is", () => {
  const request = fc.record({
    protocol: maybe(value),
    username: maybe(value),
    host: value,
    path: maybe(value),
  });
  fc.assert(
    fc.property(request, (fields) => {
      const address = addressOf(fields);
      fc.pre(address !== undefined);
      const key = formatKey(address);
      expect(parseKey(key)).toEqual({ ...address, port: portOf(address, address.protocol) });
      expect([hostOf(key), isErasedKey(key), printable(key)]).toEqual([address.host, false, key]);
    }),
  );
});

test('any text is a key whose one spelling keeps its host', () => {
  fc.assert(
    fc.property(value, (text) => {
      const key = formatKey(parseKey(text));
      expect([formatKey(parseKey(key)), parseKey(key).host]).toEqual([key, parseKey(text).host]);
      expect(parseKey(key).host).toMatch(/^[a-z0-9._~+*%:[\]-]*$/);
    }),
  );
});

test('a saved secret comes back unchanged, and only to its own host, port and protocol', async () => {
  const names = oneOf(
    'h.test',
    'H.test',
    'a.h.test',
    '*.h.test',
    '*.test',
    'h%2etest',
    'h.test.',
    'a@h.test',
    'h.test/',
    'k',
    '\u212a',
    '[::1]',
  );
  const origin = fc.record({
    protocol: oneOf('https', 'http', 'HTTPS', 'https://h.test/'),
    name: names,
    port: oneOf('', ':443', ':80', ':3000'),
  });
  const fieldsOf = ({ protocol, name, port }) => ({ protocol, host: name + port });
  const identity = ({ protocol, name, port }) =>
    [protocol, name, port || ({ https: ':443', http: ':80' }[protocol.toLowerCase()] ?? '')]
      .join(' ')
      .replace(/[A-Z]/g, (letter) => letter.toLowerCase());
  await fc.assert(
    fc.asyncProperty(
      origin,
      fc.array(origin, { maxLength: 3 }),
      value,
      value,
      maybe(value),
      async (saved, others, username, password, path) => {
        const helper = new Helper();
        await helper.store({ ...fieldsOf(saved), username, password, path });
        // Even a backend that mixed up its hosts must not cause a leak.
        helper.memory.read = async () => helper.memory.all();
        const nearMisses = others.flatMap((other) =>
          Object.entries(other).map(([part, text]) => ({ ...saved, [part]: text })),
        );
        for (const asked of [saved, ...nearMisses]) {
          const expected = identity(asked) === identity(saved) ? { username, password } : {};
          expect(await helper.get({ ...fieldsOf(asked), path })).toEqual(expected);
        }
      },
    ),
  );
});

const secret = oneOf('one', 'two');
const expiry = oneOf(
  {},
  {},
  { password_expiry_utc: PAST },
  { password_expiry_utc: PAST, oauth_refresh_token: 'r' },
);
const rule = fc.tuple(
  fc
    .tuple(
      oneOf('', 'https://'),
      oneOf('', '', 'ann@', 'bob@'),
      oneOf('h.test', 'h.test', '*.test'),
      oneOf('', '', '/a', '/a/b'),
    )
    .map((parts) => parts.join('')),
  fc
    .tuple(
      oneOf({}, { username: 'ann' }, { username: 'bob' }),
      fc.oneof(
        oneOf({}, BEARER),
        secret.map((password) => ({ password })),
      ),
      expiry,
    )
    .map((parts) => Object.assign({}, ...parts)),
);
const savedLogin = fc
  .tuple(oneOf('ann', 'bob'), oneOf('', '/a/b'), secret, expiry)
  .map(([username, path, password, more]) => [
    `https://${username}@h.test${path}`,
    login(username, password, more),
  ]);
const anyStore = fc.array(fc.oneof(rule, rule, savedLogin), { maxLength: 5 }).map(Object.fromEntries);
const anyRequest = fc.record({ username: maybe(oneOf('ann', 'bob')), path: maybe(oneOf('a/b')) });
const signsIn = ({ password, credential }) => (password ?? credential) !== undefined;

test('whatever the rules, a password is typed once and no rule loses its secret', async () => {
  await fc.assert(
    fc.asyncProperty(
      anyStore,
      anyRequest,
      oneOf({}, NEW_GIT),
      secret,
      async (entries, request, git, password) => {
        const helper = new Helper(entries);
        const reply = await helper.get({ ...request, ...git });
        fc.pre(!signsIn(reply));
        // A name that no rule is for: a user's rule answers only where git or another rule names the user.
        const typed = {
          ...request,
          ...reply,
          username: reply.username ?? request.username ?? 'cy',
          password,
        };
        await helper.store(typed);
        expect(await helper.get({ ...request, ...git })).toSatisfy(signsIn);

        const { updates } = helper.memory;
        await helper.store(typed);
        expect(helper.memory.updates).toBe(updates);
        const kept = [...helper.memory.all()];
        for (const [key, { $kind, password_expiry_utc, password, credential }] of Object.entries(entries)) {
          const own = password ?? credential;
          if ($kind || password_expiry_utc || own === undefined) continue;
          expect(
            kept.filter(([name]) => name.endsWith(key)).flatMap(([, entry]) => Object.values(entry)),
          ).toContain(own);
        }
      },
    ),
  );
});

test('whatever the rules, a 401 erases what answered, so that git prompts in the end', async () => {
  await fc.assert(
    fc.asyncProperty(anyStore, anyRequest, oneOf({}, AUTHTYPE), async (entries, request, git) => {
      const helper = new Helper(entries);
      for (let reply; signsIn((reply = await helper.get({ ...request, ...git })));) {
        const before = Object.keys(helper.live()).length;
        await helper.erase({ ...request, ...reply });
        expect(Object.keys(helper.live()).length).toBeLessThan(before);
      }
      expect(helper.memory.all().size).toBe(Object.keys(entries).length);
    }),
  );
});
