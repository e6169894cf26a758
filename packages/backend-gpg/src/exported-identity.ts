import {
  type Context,
  type Finding,
  type Fix,
  readFileIfExists,
  StoreError,
} from '@git-credential-multi/core';
import { fileStamp, isStoreError, messageOf, problemOf, quoteWord } from '@git-credential-multi/core/kit';
import { randomBytes } from 'node:crypto';
import { statSync } from 'node:fs';
import * as openpgp from 'openpgp';
import { type Cipher, damagedFile } from './cipher';
import {
  armoredBlocks,
  CONFIG as config,
  type IdentityFile,
  isBinary,
  keysNamed,
  readIdentityFile,
  unsupportedKey,
} from './identity-file';

const TRIES = 3;
/** A key's own methods do not fill in the defaults. */
const FULL_CONFIG = { ...openpgp.config, ...config };

type Message = openpgp.Message<Uint8Array | string>;

/** A secret key, and those of its parts that can decrypt one message. */
interface Opener {
  readonly key: openpgp.PrivateKey;
  readonly packets: readonly openpgp.SecretKeyPacket[];
}

function readMessage(bytes: Buffer): Promise<Message> {
  return isBinary(bytes)
    ? openpgp.readMessage({ binaryMessage: bytes, config })
    : openpgp.readMessage({ armoredMessage: armoredBlocks(bytes)[0] ?? '', config });
}

/** The parts of a key that can decrypt. An expired one still can; the stub of one on a smartcard cannot. */
async function decryptionPackets(
  key: openpgp.PrivateKey,
  id?: openpgp.KeyID,
): Promise<openpgp.SecretKeyPacket[]> {
  const parts = await key.getDecryptionKeys(id, null, undefined, FULL_CONFIG).catch(() => []);
  return parts.map(({ keyPacket }) => keyPacket as openpgp.SecretKeyPacket);
}

function isUnlocked({ packets }: Opener): boolean {
  return packets.every((packet) => packet.isDecrypted());
}

/** OpenPGP without the gpg program, on the keys in one file. A key stays unlocked as long as this object lives. */
export class ExportedIdentity implements Cipher {
  private loaded?: { stamp: string; file: Promise<IdentityFile> };
  private prompts: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly path: string,
    private readonly context: Context,
  ) {}

  async decrypt(ciphertext: Buffer, label: string): Promise<Buffer> {
    const message = await readMessage(ciphertext).catch(() => undefined);
    const ids = message?.getEncryptionKeyIDs() ?? [];
    if (!ids.length) throw damagedFile(label);
    const openers = await this.openers(ids);
    if (!openers.length) {
      if ((await this.file()).hasUnsupported) throw unsupportedKey(this.path);
      const wanted = ids.map((id) => id.toHex().toUpperCase()).join(' or ');
      throw new StoreError('locked', `cannot open ${label}: ${this.path} has no secret key for ${wanted}`, {
        reason: 'no-key',
        fixes: ['check --key'],
      });
    }
    // A hidden recipient can be any of the keys, so try each one.
    for (const opener of openers) {
      await this.unlockInTurn(opener);
      // openpgp can decrypt a parsed message only once, so each try parses it again.
      const options = { message: await readMessage(ciphertext), decryptionKeys: opener.key, config };
      const result = await openpgp.decrypt({ ...options, format: 'binary' }).catch(() => undefined);
      if (result) return Buffer.from(result.data as Uint8Array);
    }
    throw damagedFile(label);
  }

  async encrypt(plaintext: Buffer, recipients: readonly string[]): Promise<Buffer> {
    const found = await Promise.all(recipients.map((id) => this.recipient(id)));
    const ciphertext: unknown = await openpgp.encrypt({
      // A text message would have its line ends changed.
      message: await openpgp.createMessage({ binary: plaintext }),
      format: 'binary',
      encryptionKeys: found.map(({ key }) => key),
      encryptionKeyIDs: found.map(({ keyID }) => keyID),
      // Left to choose, openpgp uses an AEAD packet for keys that announce it, and gpg cannot read those.
      sessionKey: { algorithm: 'aes256', data: randomBytes(32) },
      config,
    });
    return Buffer.from(ciphertext as Uint8Array);
  }

  async hasKeyFor(ciphertext: Buffer): Promise<boolean> {
    const message = await readMessage(ciphertext).catch(() => undefined);
    return (await this.openers(message?.getEncryptionKeyIDs() ?? [])).length > 0;
  }

  async signers(data: Buffer, signatureFile: string): Promise<string[]> {
    const bytes = readFileIfExists(signatureFile) ?? Buffer.alloc(0);
    const fingerprints: string[] = [];
    for (const key of await this.keys()) {
      try {
        const signature = await (isBinary(bytes)
          ? openpgp.readSignature({ binarySignature: bytes, config })
          : openpgp.readSignature({ armoredSignature: armoredBlocks(bytes)[0] ?? '', config }));
        const message = await openpgp.createMessage({ binary: data });
        const { signatures } = await openpgp.verify({
          message,
          signature,
          verificationKeys: key,
          format: 'binary',
          config,
        });
        const signer = await Promise.any(signatures.map(({ verified, keyID }) => verified.then(() => keyID)));
        fingerprints.push(
          ...[key, ...key.getKeys(signer)].map((part) => part.getFingerprint().toUpperCase()),
        );
      } catch {
        // This key did not sign it.
      }
    }
    return fingerprints;
  }

  async defaultRecipients(): Promise<string[]> {
    return (await this.keys())
      .filter((key) => key.isPrivate())
      .map((key) => key.getFingerprint().toUpperCase());
  }

  async check(): Promise<Finding[]> {
    const fingerprints = await this.defaultRecipients();
    const findings: Finding[] = [
      { id: 'key-file', level: 'ok', message: `using the key ${fingerprints.join(', ')} in ${this.path}` },
    ];
    if (process.platform !== 'win32' && statSync(this.path).mode & 0o077) {
      findings.push({
        id: 'loose-mode',
        level: 'warning',
        message: `other users can read ${this.path}`,
        fixes: [{ run: ['chmod', '600', this.path] }],
      });
    }
    return findings;
  }

  private file(): Promise<IdentityFile> {
    const stamp = fileStamp(this.path);
    if (this.loaded?.stamp !== stamp) this.loaded = { stamp, file: readIdentityFile(this.path) };
    return this.loaded.file;
  }

  private async keys(): Promise<readonly openpgp.Key[]> {
    return (await this.file()).keys;
  }

  private async recipient(id: string): Promise<{ key: openpgp.Key; keyID: openpgp.KeyID }> {
    const usable = new Map<string, { key: openpgp.Key; keyID: openpgp.KeyID }>();
    let unusable: string | undefined;
    for (const { key, forced } of keysNamed(id, await this.keys())) {
      try {
        const part = await key.getEncryptionKey(forced, undefined, undefined, FULL_CONFIG);
        usable.set(key.getFingerprint(), { key, keyID: part.getKeyID() });
      } catch (error) {
        unusable = `its key is not usable (${messageOf(error)})`;
      }
    }
    const [only, another] = usable.values();
    if (only && !another) return only;
    const refuse = (message: string, fixes?: readonly Fix[], reason = 'bad-recipient'): never => {
      throw new StoreError('invalid', `cannot encrypt to ${id}: ${message}`, { reason, fixes });
    };
    if (another) refuse(`it fits several keys in ${this.path}`, ['name one by its fingerprint']);
    if ((await this.file()).hasUnsupported) {
      const { message, fixes, reason } = problemOf(unsupportedKey(this.path));
      refuse(message, fixes, reason);
    }
    if (unusable) refuse(unusable, ['renew it, and export it again']);
    const append = `gpg --export --armor ${quoteWord(id)} >> ${quoteWord(this.path)}`;
    return refuse(`${this.path} has no key for it`, [{ say: 'add one with', run: ['sh', '-c', append] }]);
  }

  /** The keys that can decrypt for these ids. Keys that need no passphrase come first. */
  private async openers(ids: readonly openpgp.KeyID[]): Promise<Opener[]> {
    const openers: Opener[] = [];
    for (const key of await this.keys()) {
      if (!key.isPrivate()) continue;
      const packets = (await Promise.all(ids.map((id) => decryptionPackets(key, id)))).flat();
      if (packets.length) openers.push({ key, packets });
    }
    return openers.sort((a, b) => Number(isUnlocked(b)) - Number(isUnlocked(a)));
  }

  /** One prompt at a time. Whoever waited then finds the key unlocked. */
  private unlockInTurn(opener: Opener): Promise<void> {
    const turn = this.prompts.then(() => this.unlock(opener));
    this.prompts = turn.catch(() => undefined);
    return turn;
  }

  private async unlock(opener: Opener): Promise<void> {
    for (let attempt = 1; !isUnlocked(opener); attempt++) {
      if (attempt > TRIES)
        throw new StoreError('locked', `the passphrase for ${this.path} was wrong ${TRIES} times`, {
          reason: 'wrong-passphrase',
        });
      const passphrase = await this.ask(attempt > 1);
      // Older subkeys too, so that a file from before a key rotation needs no second prompt.
      for (const packet of await decryptionPackets(opener.key)) {
        if (!packet.isDecrypted()) await packet.decrypt(passphrase).catch(() => undefined);
      }
    }
  }

  private async ask(retry: boolean): Promise<string> {
    try {
      return await this.context.askPassphrase(`Passphrase for ${this.path}`, { retry });
    } catch (error) {
      if (!isStoreError(error, 'locked')) throw error;
      const { message, ...advice } = problemOf(error);
      throw new StoreError('locked', `${this.path} needs its passphrase, but ${message}`, advice);
    }
  }
}
