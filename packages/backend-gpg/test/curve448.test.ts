import { needs } from '@git-credential-multi/testing';
import { generateKeyPairSync } from 'node:crypto';
import { armor, enums } from 'openpgp';
import { expect } from 'vitest';
import { openStore } from './open-store';
import { PassBox } from './pass-box';

const CURVES = {
  ed448: { tag: enums.packet.secretKey, algorithm: 22, oid: [3, 43, 101, 113], kdf: [] },
  x448: { tag: enums.packet.secretSubkey, algorithm: 18, oid: [3, 43, 101, 111], kdf: [3, 1, 10, 9] },
};

/** A secret key packet of version 5, as GnuPG 2.4 lays one out. GnuPG 2.2 cannot make it. */
function packet(curve) {
  const { tag, algorithm, oid, kdf } = CURVES[curve];
  const { x, d } = generateKeyPairSync(curve).privateKey.export({ format: 'jwk' });
  const [point, secret] = [x, d]
    .map((text) => Buffer.from(text, 'base64url'))
    .map((bytes) => [1, (bytes.length * 8) & 0xff, ...bytes]);
  const counted = (bytes) => [0, 0, 0, bytes.length, ...bytes];
  const sum = secret.reduce((a, b) => a + b);
  const body = [
    5,
    0x65,
    0,
    0,
    0,
    algorithm,
    ...counted([...oid, ...point, ...kdf]),
    0,
    0,
    ...counted(secret),
    sum >> 8,
    sum & 0xff,
  ];
  return Buffer.from([0xc0 | tag, body.length, ...body]);
}

needs('gpg')('--key says that Curve448 is not supported, and still uses the keys beside it', async () => {
  const box = new PassBox('--key');
  await box.store();
  const open = (content) => openStore(box, { key: box.write('other', content) });
  const whole = Buffer.concat([packet('ed448'), packet('x448')]);
  const armored = armor(enums.armor.privateKey, whole);
  box.gnupg.gpg(['--passphrase', '', '--quick-generate-key', 'bob@h.test', 'ed25519', 'sign']);
  const subkeyOnly = Buffer.concat([box.gnupg.gpg(['--export-secret-keys', 'bob@h.test']), packet('x448')]);
  const advice = /not supported with --key; leave out --key/;
  for (const content of [whole, armored, subkeyOnly]) {
    await expect(open(content).read('h.test')).rejects.toThrow(advice);
    await expect(
      open(content).update(['new.test'], () => new Map([['new.test', { password: 'x' }]])),
    ).rejects.toThrow(advice);
  }
  for (const content of [
    armored + box.read('key.asc'),
    Buffer.concat([whole, box.gnupg.gpg(['--export-secret-keys'])]),
  ])
    expect((await open(content).read('h.test')).size).toBe(1);
});
