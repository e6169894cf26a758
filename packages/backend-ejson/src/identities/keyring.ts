import { type Advice, type Context, StoreError } from '@git-credential-multi/core';
import { expandPath, fileStamp, isStoreError, problemOf } from '@git-credential-multi/core/kit';
import type { KeyObject } from 'node:crypto';
import { join } from 'node:path';
import { includes, type Recipient, recipientOf } from '../recipient';
import type { KeyPair } from '../ssh/private-key';
import type { PublicKey } from '../ssh/public-key';
import { fileSigner, type Signer, signsSteadily } from './agent-identity';
import type { AgentKey } from './agents';
import {
  type Identity,
  privatePath,
  readIdentityFile,
  readIdentityText,
  type SshIdentity,
} from './identity-file';

const DEFAULT_IDENTITIES = ['~/.ssh/id_rsa', '~/.ssh/id_ed25519', '~/.ssh/id_ecdsa'];
const PASSPHRASE_TRIES = 3;

/** Who may be asked while a store is opened. ssh-agent is listed because it may prompt the user in turn. */
export type Asking = 'anyone' | 'ssh-agent' | 'nobody';

/** A key on this machine would open the store, but its passphrase was not given. */
export class NoPassphrase extends StoreError {
  constructor(
    readonly path: string,
    readonly why: Advice & { readonly message: string },
    agentWouldDo = false,
  ) {
    const retry = why.fixes?.length ? why.fixes : ['try again in a terminal'];
    const load = { say: 'load the key with', run: ['ssh-add', path.startsWith('$') ? 'KEY' : path] };
    super('locked', `the key ${path} needs a passphrase, and ${why.message}`, {
      ...why,
      fixes: agentWouldDo ? [...retry, load] : retry,
    });
  }
}

/** Each lazily loaded file has its own copy of the class, so `instanceof` does not work. */
export function isNoPassphrase(error: unknown): error is NoPassphrase {
  return isStoreError(error, 'locked') && 'why' in error;
}

function wrongPassphrase(path: string): StoreError {
  return new StoreError('locked', `wrong passphrase for the key ${path}`, { reason: 'wrong-passphrase' });
}

/** The identities that this user has: in key files and in ssh-agent. It remembers those that were unlocked. */
export class Keyring {
  /** The reason why each key file was skipped, by path. The error shows these if no other key opens the store. */
  readonly passedOver = new Map<string, StoreError>();
  /**
   * The identity that was last derived through ssh-agent. It is kept so that an agent which prompts does so only
   * once.
   */
  derived?: { identity: KeyObject; opener: Recipient };
  agentWasSilent = false;
  private readonly files = new Map<string, { stamp: string; identities: Identity[] }>();
  private readonly unlocked = new WeakMap<SshIdentity, KeyPair>();

  /** If no key files are `named`, the default ones are used. `$NAME` stands for the text in a variable. */
  constructor(
    readonly named: readonly string[],
    readonly context: Context,
  ) {}

  /** The age key that the first write makes for a user who has no other. */
  get ownIdentityPath(): string {
    return join(this.context.configDir, 'age-key.txt');
  }

  /** The fix to offer when no key works, if the user has named a variable with `--key-env`. */
  get variableAdvice(): string | undefined {
    const name = this.named.find((path) => path.startsWith('$'))?.slice(1);
    return name && `set ${name} to the text of the private key`;
  }

  get paths(): readonly string[] {
    return this.named.length ? this.named : [...DEFAULT_IDENTITIES.map(expandPath), this.ownIdentityPath];
  }

  /** A key file is read again when it changes, since our agent keeps a keyring for a long time. */
  async identities(): Promise<Identity[]> {
    const found: Identity[] = [];
    this.passedOver.clear();
    for (const path of this.paths) {
      const stamp = fileStamp(privatePath(path)) + fileStamp(`${privatePath(path)}.pub`);
      try {
        const known = this.files.get(path);
        const absent = stamp === 'ENOENTENOENT' && !path.startsWith('$');
        const identities = absent ? [] : known?.stamp === stamp ? known.identities : await this.read(path);
        this.files.set(path, { stamp, identities });
        if (!identities.length && this.named.length)
          throw new StoreError('locked', `the key ${path} does not exist`, { reason: 'bad-key' });
        found.push(...identities);
      } catch (error) {
        if (!isStoreError(error)) throw error;
        this.passedOver.set(path, error);
      }
    }
    return found;
  }

  private async read(path: string): Promise<Identity[]> {
    if (!path.startsWith('$')) return readIdentityFile(path);
    const text = this.context.variable?.(path.slice(1));
    if (!text?.trim())
      throw new StoreError('locked', `the variable ${path.slice(1)} is empty or not set`, {
        reason: 'bad-key',
      });
    return readIdentityText(path, text);
  }

  publicKeyOf(identity: SshIdentity): PublicKey | undefined {
    return this.unlocked.get(identity)?.publicKey ?? identity.publicKey;
  }

  needsPassphrase(identity: SshIdentity): boolean {
    return identity.secret === 'encrypted' && !this.unlocked.has(identity);
  }

  recipientOf(identity: Identity): Recipient | undefined {
    if (identity.kind === 'age') return recipientOf(identity.recipient);
    const key = this.publicKeyOf(identity);
    return (
      key && {
        ...recipientOf(key),
        get comment() {
          return recipientOf(key, identity.comment).comment;
        },
      }
    );
  }

  /** The recipients whose private key is in a file here. */
  async own(): Promise<Recipient[]> {
    const held = (await this.identities()).filter(({ secret }) => secret !== 'missing');
    return held.flatMap((identity) => this.recipientOf(identity) ?? []);
  }

  /** Loads a key pair from its file, and asks for the passphrase if it needs one. */
  async unlock(identity: SshIdentity, ask: Asking = 'anyone'): Promise<KeyPair> {
    const { path, secret, publicKey } = identity;
    let pair = this.unlocked.get(identity);
    if (pair) return pair;
    if (secret === 'encrypted' && ask !== 'anyone')
      throw new NoPassphrase(path, { message: 'it was not asked for' });
    for (let attempt = 0; !pair && attempt < PASSPHRASE_TRIES; attempt++) {
      pair = await identity.load(secret === 'encrypted' ? await this.askPassphrase(path, attempt) : '');
    }
    if (!pair) throw wrongPassphrase(path);
    if (publicKey && publicKey.fingerprint !== pair.publicKey.fingerprint)
      this.context.warn(
        `${path}.pub is not the public half of ${path}; delete the .pub file, or else this key may not be tried`,
      );
    this.unlocked.set(identity, pair);
    return pair;
  }

  private async askPassphrase(path: string, attempt: number): Promise<string> {
    let why: NoPassphrase['why'] = { reason: 'declined', message: 'none was given' };
    try {
      const passphrase = await this.context.askPassphrase(`Enter passphrase for ${path}`, {
        retry: attempt > 0,
      });
      if (passphrase) return passphrase;
    } catch (error) {
      if (!isStoreError(error, 'locked')) throw error;
      why = problemOf(error);
    }
    throw attempt ? wrongPassphrase(path) : new NoPassphrase(path, why);
  }

  /**
   * The `wanted` keys in ssh-agent. If the user has named key files, only those keys count. Pass `patient` once no
   * other key can open the store: the agent then gets a minute in which to prompt the user.
   */
  async inAgent(wanted: (key: PublicKey) => boolean = () => true, patient = false): Promise<AgentKey[]> {
    const named = (await this.identities()).filter((identity) => identity.kind === 'ssh');
    const allowed = (key: PublicKey): boolean =>
      !this.named.length ||
      named.some((identity) => (this.publicKeyOf(identity) ?? key).fingerprint === key.fingerprint);
    const { searchAgents } = await import('./agents');
    const { keys, silent } = await searchAgents((key) => allowed(key) && wanted(key), patient, this.context);
    this.agentWasSilent = silent;
    return keys;
  }

  /** Returns a function that signs with `key`, if that is possible without a passphrase. */
  async signerFor(key: PublicKey): Promise<Signer | undefined> {
    if (!signsSteadily(key)) return undefined;
    for (const identity of await this.identities()) {
      if (identity.kind !== 'ssh' || identity.secret === 'missing' || this.needsPassphrase(identity))
        continue;
      if (this.publicKeyOf(identity)?.fingerprint === key.fingerprint) {
        return fileSigner(key, (await this.unlock(identity)).privateKey);
      }
    }
    const inFile = includes(await this.own(), recipientOf(key));
    return (await this.inAgent((held) => held.fingerprint === key.fingerprint, !inFile))[0]?.sign;
  }
}
