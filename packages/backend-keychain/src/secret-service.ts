import { type Context, StoreError } from '@git-credential-multi/core';
import { messageOf, problemOf } from '@git-credential-multi/core/kit';
import { SecretService } from '@git-credential-multi/dbus';
import { IDLE_MS, withDeadline } from './deadline';
import { callFailure } from './errors';
import type { Keychain } from './keychain';

/** The attributes that keytar gives an item, so that each finds what the other has saved. */
function attributesOf(service: string, account: string): Record<string, string> {
  return { 'xdg:schema': 'org.freedesktop.Secret.Generic', service, account };
}

/** Calls the Secret Service from this process. Unlike keytar's calls, these end when their connection is closed. */
export class SecretServiceClient implements Keychain {
  readonly system = 'Secret Service';
  private connection:
    { readonly secrets: Promise<SecretService>; readonly closer: AbortController } | undefined;
  private queue: Promise<unknown> = Promise.resolve();
  private idle: NodeJS.Timeout | undefined;

  constructor(private readonly context: Context) {}

  findItems(service: string, account: string): Promise<string[]> {
    return this.call(async (secrets) => {
      // A locked KeePassXC finds nothing, so a search counts only if the keyring is open before it and after it.
      const keyring = await this.openKeyring(secrets);
      const items = await search(secrets, service, account);
      if (!items.length && (await secrets.isLocked(keyring))) throw stillLocked();
      return items;
    });
  }

  getPassword(service: string, account: string, found?: readonly string[]): Promise<string | null> {
    return this.call(async (secrets) => {
      const [item] = found ?? (await search(secrets, service, account));
      if (item === undefined) return null;
      const secret = await secrets.secretOf(item);
      if (secret) return secret.toString();
      // KeePassXC keeps each item locked until the user allows this connection to read it.
      const { locked } = await secrets.search(attributesOf(service, account));
      if (!locked.includes(item) || !(await this.unlock(secrets, item))) return null;
      return (await secrets.secretOf(item))?.toString() ?? null;
    });
  }

  setPassword(service: string, account: string, value: string): Promise<void> {
    return this.call(async (secrets) => {
      const keyring = await this.openKeyring(secrets);
      await secrets.save(
        keyring,
        `${service}/${account}`,
        attributesOf(service, account),
        Buffer.from(value),
      );
    });
  }

  deletePassword(service: string, account: string): Promise<boolean> {
    return this.call(async (secrets) => {
      const { unlocked } = await secrets.search(attributesOf(service, account));
      for (const item of unlocked) if (!(await secrets.delete(item))) return false;
      return unlocked.length > 0;
    });
  }

  /** Gives the default keyring, once it is unlocked. */
  private async openKeyring(secrets: SecretService): Promise<string> {
    const keyring = await secrets.defaultKeyring();
    if (!keyring) throw new StoreError('unreachable', 'no default keyring', { reason: 'no-default-keyring' });
    if (!(await secrets.isLocked(keyring))) return keyring;
    if (!(await this.unlock(secrets, keyring)) || (await secrets.isLocked(keyring))) throw stillLocked();
    return keyring;
  }

  private async unlock(secrets: SecretService, path: string): Promise<boolean> {
    return !(await this.context.isUnattended?.()) && secrets.unlock(path);
  }

  /** Calls take turns, so that a person sees one dialog at a time. */
  private call<T>(work: (secrets: SecretService) => Promise<T>): Promise<T> {
    const turn = this.queue.then(() => this.callNow(work));
    this.queue = turn.catch(() => undefined);
    return turn;
  }

  private async callNow<T>(work: (secrets: SecretService) => Promise<T>): Promise<T> {
    clearTimeout(this.idle);
    const result = this.connect()
      .then(work)
      .catch((error: unknown) => {
        throw callFailure(this.system, messageOf(error), problemOf(error).reason);
      });
    try {
      return await withDeadline(result, this.system, this.context);
    } catch (error) {
      this.disconnect();
      throw error;
    } finally {
      this.idle = setTimeout(() => this.disconnect(), IDLE_MS).unref();
    }
  }

  private connect(): Promise<SecretService> {
    if (!this.connection) {
      const closer = new AbortController();
      this.connection = { secrets: SecretService.connect(closer.signal), closer };
    }
    return this.connection.secrets;
  }

  private disconnect(): void {
    this.connection?.closer.abort();
    this.connection = undefined;
  }
}

/** The items that may be read come first. */
async function search(secrets: SecretService, service: string, account: string): Promise<string[]> {
  const { unlocked, locked } = await secrets.search(attributesOf(service, account));
  return [...unlocked, ...locked];
}

function stillLocked(): StoreError {
  return new StoreError('locked', 'the keyring is locked', { reason: 'keychain-locked' });
}
