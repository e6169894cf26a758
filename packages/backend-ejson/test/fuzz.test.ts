import { needs } from '@git-credential-multi/testing';
import { generateX25519Identity } from 'age-encryption';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readIdentityFile } from '../src/identities/identity-file';
import { withoutForgery } from '../src/membership';
import { formatRecipient, parseRecipient, recipientProblem } from '../src/recipient';
import { ed25519Pem, PASSPHRASE, rsaPem, STORE, User } from './user';

const RUNS = { seed: 3, numRuns: Number(process.env.MULTI_FUZZ_RUNS ?? 100) };
/** Node's own errors, as against ours, start with a capital or a code. */
const OUR_WORDS = /^cannot use the key \S+ (it|its|the) [^\n]*$/;

/** The bytes with a few short runs replaced, removed or added. */
function mutated(bytes: Buffer, length = bytes.length) {
  const edit = fc.tuple(fc.noBias(fc.nat(length)), fc.nat(4), fc.uint8Array({ maxLength: 4 }), fc.boolean());
  return fc
    .array(edit, { minLength: 1, maxLength: 3 })
    .map((edits) =>
      edits.reduce(
        (old, [at, removed, added, inPlace]) =>
          Buffer.concat([old.subarray(0, at), added, old.subarray(at + (inPlace ? added.length : removed))]),
        bytes,
      ),
    );
}

/** The text with changes to itself, or to the bytes that its longest run of base64 stands for. */
function mutatedText(text: string) {
  const [base64 = ''] = (text.match(/[\w+/=\n]+/g) ?? []).sort((a, b) => b.length - a.length);
  const inside = mutated(Buffer.from(base64, 'base64')).map((bytes) =>
    text.replace(base64, bytes.toString('base64')),
  );
  return fc.oneof(
    mutated(Buffer.from(text)),
    inside.map((changed) => Buffer.from(changed)),
  );
}

needs('ssh-keygen')('a damaged key file gives a key or an error in our own words', async () => {
  const user = new User();
  const paths = [await user.sshKey('a'), await user.sshKey('b', '-t', 'ecdsa'), await user.rsaKey('c')];
  const texts = [
    ...paths.map((path) => user.read(path)),
    rsaPem(),
    ed25519Pem(),
    await generateX25519Identity(),
  ];
  const property = fc.asyncProperty(fc.oneof(...texts.map(mutatedText), fc.uint8Array()), async (bytes) => {
    try {
      for (const identity of await readIdentityFile(user.write('key', bytes)))
        if (identity.kind === 'ssh') await identity.load(PASSPHRASE);
    } catch (error) {
      expect(error).toMatchObject({ name: 'StoreError', message: expect.stringMatching(OUR_WORDS) });
      expect((error as Error).message.replace(user.home, '')).not.toMatch(/[\w+/]{12}|[^ -~]/);
    }
  });
  await fc.assert(property, { ...RUNS, numRuns: RUNS.numRuns * 3 });
});

needs('ssh-keygen')('a key that asks for endless hashing is refused', async () => {
  const user = new User();
  const [begin, base64 = '', end] = user.read(await user.lockedKey()).split(/(?<=-\n)|(?=\n-)/);
  const bytes = Buffer.from(base64, 'base64');
  // The count of rounds follows the name of the function and a salt of 16 bytes.
  bytes.writeUInt32BE(0xffffffff, bytes.indexOf('bcrypt') + 'bcrypt'.length + 8 + 16);
  const [identity] = await readIdentityFile(user.write('key', `${begin}${bytes.toString('base64')}${end}`));
  await expect(identity?.kind === 'ssh' && identity.load(PASSPHRASE)).rejects.toThrow('rounds');
});

needs('ssh-keygen')('a damaged public key is refused, or is written as a line that reads back', async () => {
  const user = new User();
  const keys = [await user.sshKey('a'), await user.sshKey('b', '-t', 'ecdsa'), await user.rsaKey('c')];
  await user.store(keys.flatMap((key) => ['-k', key]));
  const lines: string[] = JSON.parse(await user.must('ejson', ['-k', 'a', '-l'])).$multi.recipients;
  const texts = fc.oneof(...lines.map(mutatedText)).map(String);
  const property = fc.property(fc.oneof(texts, fc.string({ unit: 'binary' })), (line) => {
    const recipient = parseRecipient(line);
    if (!recipient || recipientProblem(recipient)) return;
    const written = formatRecipient(withoutForgery(recipient));
    expect(written).not.toMatch(/[\r\n]/);
    expect(parseRecipient(written)?.fingerprint).toBe(recipient.fingerprint);
  });
  fc.assert(property, { ...RUNS, numRuns: RUNS.numRuns * 3 });
});

test('a damaged age header is a typed error of one line', async () => {
  const user = new User();
  const keys = [user.write('ssh', ed25519Pem()), user.write('age', await generateX25519Identity())];
  await user.store(keys.flatMap((key) => ['-k', key]));
  const good = user.bytes();
  const damaged = mutated(good, good.indexOf('\n---') + 48).filter((bytes) => !bytes.equals(good));
  const property = fc.asyncProperty(damaged, fc.constantFrom(...keys), async (bytes, key) => {
    user.write(STORE, bytes);
    await expect(user.open(key).read('h.test')).rejects.toMatchObject({
      name: 'StoreError',
      message: expect.stringMatching(/^.*(is damaged|no key here opens).*$/),
    });
  });
  await fc.assert(property, RUNS);
});
