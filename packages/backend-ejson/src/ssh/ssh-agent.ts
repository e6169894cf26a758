// The two requests of the ssh-agent protocol that opening a store takes.
import { StoreError } from '@git-credential-multi/core';
import { connect } from 'node:net';
import { PublicKey, RSA } from './public-key';
import { strings, uint32, WireReader } from './wire';

const [LIST, LIST_ANSWER, SIGN, SIGN_ANSWER] = [11, 12, 13, 14];
const RSA_SHA2_512 = 4;
const MAX_REPLY_BYTES = 256 * 1024;
const LIST_TIMEOUT_MS = 3_000;
/** An agent may ask its owner before it signs, and a vault before it lists its keys. */
const OWNER_TIMEOUT_MS = 60_000;
const NOTICE_MS = 2_000;

/**
 * Lists the agent's keys. With `onWait`, it waits longer so that the user can unlock the agent, and calls `onWait` to
 * tell them.
 */
export async function listKeys(socket: string, onWait?: () => void): Promise<PublicKey[]> {
  const reply = await call(socket, Buffer.of(LIST), LIST_ANSWER, onWait);
  const keys: PublicKey[] = [];
  for (let left = reply.uint32(); left > 0; left--) keys.push(new PublicKey(reply.string(), reply.text()));
  return keys;
}

/** The bare signature: ed25519, or PKCS#1 v1.5 with SHA-512. */
export async function sign(
  socket: string,
  key: PublicKey,
  data: Buffer,
  onWait: () => void,
): Promise<Buffer> {
  const request = Buffer.concat([
    Buffer.of(SIGN),
    strings(key.wire, data),
    uint32(key.type === RSA ? RSA_SHA2_512 : 0),
  ]);
  const signature = new WireReader((await call(socket, request, SIGN_ANSWER, onWait)).string());
  signature.string();
  const bytes = signature.string();
  // Some agents drop an RSA signature's leading zeros.
  return Buffer.concat([Buffer.alloc(Math.max(0, (key.rsaBytes ?? 0) - bytes.length)), bytes]);
}

function call(socket: string, request: Buffer, answer: number, onWait?: () => void): Promise<WireReader> {
  const notice = onWait && setTimeout(onWait, NOTICE_MS);
  const connection = connect(socket);
  return new Promise<WireReader>((resolve, reject) => {
    let reply = Buffer.alloc(0);
    connection.setTimeout(onWait ? OWNER_TIMEOUT_MS : LIST_TIMEOUT_MS, () =>
      reject(new StoreError('unreachable', 'it did not answer', { reason: 'timeout' })),
    );
    connection.on('error', reject).on('close', () => reject(new Error('it hung up')));
    connection.on('data', (chunk) => {
      reply = Buffer.concat([reply, chunk]);
      if (reply.length > MAX_REPLY_BYTES) reject(new Error('its answer is too long'));
      if (reply.length < 4 || reply.length < 4 + reply.readUInt32BE(0)) return;
      if (reply[4] === answer) resolve(new WireReader(reply.subarray(5)));
      else reject(new Error('it refused'));
    });
    connection.write(strings(request));
  }).finally(() => {
    clearTimeout(notice);
    connection.destroy();
  });
}
