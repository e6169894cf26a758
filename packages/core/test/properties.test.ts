import fc from 'fast-check';
import { expect, test } from 'vitest';
import { fromBytes, toBytes } from '../src/index';
import { addressOf, formatKey, hostOf, parseKey, portOf } from '../src/entries/key';
import { printable } from '../src/kit/text';
import { isErasedKey } from '../src/store/erased-key';
import { anyBytes, anyText } from './arbitraries';
import { Helper } from './helper';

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
