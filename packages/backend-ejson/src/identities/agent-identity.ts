// ssh-agent cannot decrypt, only sign. An ed25519 or RSA signature of the same text is the same each time, and
// only the key's holder can make it, so it seeds an ordinary age identity that is a recipient beside the key.
import { createHash, type KeyObject, randomBytes, sign, verify } from 'node:crypto';
import { hkdf, x25519Key } from '../age/primitives';
import { ED25519, type PublicKey, RSA } from '../ssh/public-key';
import { strings, toBase64 } from '../ssh/wire';

const NAMESPACE = 'git-credential-multi';

export type Signer = (data: Buffer) => Promise<Buffer>;

/** The public half of the identity that is derived from a signature. */
export interface AgentRecipient {
  /** It is random for each store, so someone with a forwarded agent also needs a copy of the file. */
  readonly salt: string;
  readonly recipient: string;
  /** The SSH key's signature of `recipient`. Approving the SSH key then approves it too. */
  readonly proof: string;
}

export function signsSteadily({ type }: PublicKey): boolean {
  return type === ED25519 || type === RSA;
}

/**
 * The bytes that `ssh-keygen -Y sign -n git-credential-multi` signs for `text`. Their signature cannot be used for an
 * SSH login.
 */
function sshsig(text: string): Buffer {
  return Buffer.concat([
    Buffer.from('SSHSIG'),
    strings(NAMESPACE, '', 'sha512', createHash('sha512').update(text).digest()),
  ]);
}

function digestFor({ type }: PublicKey): string | null {
  return type === RSA ? 'sha512' : null;
}

export function fileSigner(key: PublicKey, privateKey: KeyObject): Signer {
  return async (data) => sign(digestFor(key), data, privateKey);
}

export async function deriveIdentity(signer: Signer, salt: string): Promise<KeyObject> {
  return x25519Key(
    hkdf(await signer(sshsig(`identity ${salt}`)), Buffer.from(salt), `${NAMESPACE}/v1/ssh-agent`),
  );
}

export async function makeAgentRecipient(key: PublicKey, signer: Signer): Promise<AgentRecipient> {
  const salt = toBase64(randomBytes(16));
  const { ageRecipientOf } = await import('../age/identity-text');
  const derive = async (): Promise<string> => ageRecipientOf(await deriveIdentity(signer, salt));
  const recipient = await derive();
  // Some hardware adds randomness. A store written with such a signature would never open again.
  if (recipient !== (await derive())) throw new Error('it signs differently each time');
  const made = { salt, recipient, proof: toBase64(await signer(sshsig(`recipient ${salt} ${recipient}`))) };
  if (!isProven(key, made)) throw new Error('its signature is not of the kind that was asked for');
  return made;
}

export function isProven(key: PublicKey, { salt, recipient, proof }: AgentRecipient): boolean {
  const data = sshsig(`recipient ${salt} ${recipient}`);
  try {
    return (
      signsSteadily(key) && verify(digestFor(key), data, key.toKeyObject(), Buffer.from(proof, 'base64'))
    );
  } catch {
    // The key itself is not valid.
    return false;
  }
}
