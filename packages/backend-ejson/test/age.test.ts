import { needs } from '@git-credential-multi/testing';
import {
  Encrypter,
  generateHybridIdentity,
  generateX25519Identity,
  identityToRecipient,
} from 'age-encryption';
import * as vectors from 'cctv-age';
import { createHash, randomBytes } from 'node:crypto';
import { inflateSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { parseAgeSecret } from '../src/age/identity-text';
import { decryptAgeFile, isAgeFile, parseAgeFile } from '../src/age/read';
import { unwrapNative } from '../src/age/stanzas';
import { SECRET, SILENT, STORE, User } from './user';

function decrypt(bytes: Buffer, identities: string[]) {
  const file = parseAgeFile(bytes);
  const keys = identities.flatMap((identity) => parseAgeSecret(identity) ?? []);
  const fileKey = keys.map((key) => unwrapNative(key, file.stanzas)).find(Boolean);
  if (!fileKey) throw new RangeError('no identity fits');
  return decryptAgeFile(file, fileKey);
}

describe('the age program', () => {
  const keys = { ed25519: (user: User) => user.sshKey(), RSA: (user: User) => user.rsaKey() };
  for (const [type, makeKey] of Object.entries(keys)) {
    needs('age', 'ssh-keygen')(`opens our store with an ${type} key`, async () => {
      const user = new User();
      const key = await makeKey(user);
      await user.store();
      expect(JSON.parse(await user.must('age', ['-d', '-i', key, STORE]))).toMatchObject({
        'https://ann@h.test': { $kind: 'login', password: SECRET },
        $multi: { version: 1, recipients: [expect.stringContaining(user.read(`${key}.pub`).trim())] },
      });
    });

    needs('age', 'ssh-keygen')(`writes a store that we read and add to, for an ${type} key`, async () => {
      const user = new User();
      const key = await makeKey(user);
      const input = JSON.stringify({ 'h.test': { username: 'ann', password: SECRET } });
      for (const armor of [[], ['--armor']]) {
        await user.must('age', ['-R', `${key}.pub`, ...armor, '-o', STORE], { input });
        await user.expectOpens();
      }
      user.write(STORE, user.read(STORE).replaceAll('\n', '\r\n'));
      expect(await user.store([], { host: 'other.test' })).toMatchObject(SILENT);
      const entries = JSON.parse(await user.must('age', ['-d', '-i', key, STORE]));
      expect(Object.keys(entries)).toEqual(['h.test', 'https://ann@other.test', '$multi']);
    });
  }

  needs('age')('makes a key file that we use', async () => {
    const user = new User();
    await user.must('age-keygen', ['-o', 'key.txt']);
    await user.expectRoundTrip(['-k', 'key.txt']);
    expect(await user.must('age', ['-d', '-i', 'key.txt', STORE])).toContain(SECRET);
  });
});

test('a post-quantum age key serves too', async () => {
  const user = new User();
  user.write('key.txt', await generateHybridIdentity());
  await user.expectRoundTrip(['-k', 'key.txt']);
  expect(await user.store(['-k', 'key.txt'], { host: 'other.test' })).toMatchObject(SILENT);
});

describe('our reader', () => {
  const CHUNK = 64 * 1024;
  test.each([0, 1, CHUNK - 1, CHUNK, CHUNK + 1, 2 * CHUNK, 2 * CHUNK + 1])(
    'reads %i bytes from the age-encryption library, and misses a lost chunk',
    async (size) => {
      const identity = await generateX25519Identity();
      const encrypter = new Encrypter();
      encrypter.addRecipient(await identityToRecipient(identity));
      const plaintext = randomBytes(size);
      const bytes = Buffer.from(await encrypter.encrypt(plaintext));
      expect(decrypt(bytes, [identity]).equals(plaintext)).toBe(true);
      const lastChunk = (size && (size % CHUNK || CHUNK)) + 16;
      expect(() => decrypt(bytes.subarray(0, -lastChunk), [identity])).toThrow('cut short');
    },
  );

  const cases = Object.entries(vectors).flatMap(([name, vector]) => {
    const bytes = Buffer.from(vector as Uint8Array);
    const end = bytes.indexOf('\n\n');
    const header = bytes.toString('latin1', 0, end);
    const all = (field: string) =>
      [...header.matchAll(new RegExp(`^${field}: (.*)`, 'gm'))].map(([, v]) => v ?? '');
    const file = () =>
      all('compressed').length ? inflateSync(bytes.subarray(end + 2)) : bytes.subarray(end + 2);
    // A store has no passphrase of its own, and post-quantum keys are the library's work.
    if (all('passphrase').length || all('identity').some((key) => key.includes('-PQ-'))) return [];
    return {
      name,
      file,
      expected: all('expect')[0],
      payload: all('payload')[0],
      identities: all('identity'),
    };
  });
  const sha256 = (bytes: Buffer) => createHash('sha256').update(bytes).digest('hex');

  test.each(cases.filter(({ expected }) => expected === 'success'))('opens the vector $name', (vector) => {
    expect(isAgeFile(vector.file())).toBe(true);
    expect(sha256(decrypt(vector.file(), vector.identities))).toBe(vector.payload);
  });

  // Armor is read leniently, since mail and editors rewrap it, and what is inside is authenticated.
  test.each(cases.filter(({ expected }) => !['success', 'armor failure'].includes(expected ?? '')))(
    'refuses the vector $name',
    (vector) => expect(() => decrypt(vector.file(), vector.identities)).toThrow(RangeError),
  );
});
