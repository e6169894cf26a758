import {
  CreateSecretCommand,
  DescribeSecretCommand,
  PutSecretValueCommand,
  RestoreSecretCommand,
  UpdateSecretVersionStageCommand,
} from '@aws-sdk/client-secrets-manager';
import {
  type Change,
  type Entries,
  sameEntries,
  StoreError,
  type StoreErrorCode,
} from '@git-credential-multi/core';
import { problemOf, sameEntry } from '@git-credential-multi/core/kit';
import { createHash, randomUUID } from 'node:crypto';
import type { Client } from './client';
import type { Deadline } from './deadline';
import { CallFailure, DENIED, EXISTS, failedWith, NOT_FOUND } from './errors';
import { formatSecret, type Place } from './format';
import { CURRENT, entriesOf, getSecret, type Secret } from './read';

/** One label for all writers, since a secret takes only 20. AWSPENDING would look like a rotation. */
const PENDING = 'MULTI_PENDING';
const TURN_MS = 4000;

/**
 * The id for the version after `base`. A secret takes about 100 versions a day, and a crowd of writers would use
 * them up on lost races. So rivals pick the same id, which AWS gives to the first and refuses to the rest.
 * The id changes every turn, so a writer that died midway holds the others up for one turn at most.
 */
function successorOf(base: string): string {
  const turn = Math.floor(Date.now() / TURN_MS);
  return createHash('sha256').update(`${base} ${turn}`).digest('hex').slice(0, 32);
}

function withCode(code: StoreErrorCode, error: CallFailure): StoreError {
  const { message, ...advice } = problemOf(error);
  return new StoreError(code, message, advice);
}

/** For a write's first call. The read before it worked, so a role that is denied here is a reader's. */
function asReadOnly(error: unknown): never {
  throw failedWith(error, DENIED) && !error.kms ? withCode('read-only', error) : error;
}

/** Whether a write failed because the secret is no longer what was read. */
function isConflict(error: unknown): boolean {
  return failedWith(error, EXISTS, NOT_FOUND) || (error instanceof CallFailure && error.deleted);
}

/**
 * One change of one host, by compare-and-swap.
 *
 * An emptied secret is kept. A deletion cannot name the version that it expects, so it could take another
 * writer's entry with it.
 */
export class HostWrite {
  private readonly deadline: Deadline;
  /** CreateSecret found the name taken. If reads still find nothing, the secret has no value yet. */
  private taken = false;
  /** The version that a restore brought back. Someone deleted its entries, so they must not live on. */
  private revived?: string;
  /** The version that this write added last. */
  private added?: string;

  constructor(
    private readonly client: Client,
    private readonly place: Place,
  ) {
    this.deadline = client.deadline();
  }

  async apply(change: Change): Promise<void> {
    const { client, deadline, place } = this;
    let seen: string | undefined;
    for (;;) {
      const secret = await getSecret(client, deadline, place.name);
      if (typeof secret !== 'string') {
        // A retry after a lost reply looks like a conflict.
        if (secret.version === this.added) return;
        // Writers land one at a time, so the last of a crowd needs longer than an outage is given.
        if (secret.version !== seen) deadline.renew();
        seen = secret.version;
      }
      const { current, stale } = await this.entriesIn(secret);
      const next = change(current, place.host);
      if (!stale && sameEntries(current, next)) return;
      try {
        if (await this.write(secret, formatSecret(place, next))) return;
      } catch (error) {
        if (!isConflict(error)) throw error;
        await this.giveWay();
      }
    }
  }

  private giveWay(): Promise<void> {
    return this.deadline.pause('busy', `other writers keep changing ${this.place.name}`, 'try again');
  }

  /** The entries that count, and whether the secret also holds revived ones. */
  private async entriesIn(secret: Secret): Promise<{ current: Entries; stale: boolean }> {
    const { client, deadline, place, revived } = this;
    if (typeof secret === 'string') return { current: new Map(), stale: false };
    if (secret.version === revived) return { current: new Map(), stale: true };
    const stored = await entriesOf(place, secret);
    if (revived === undefined) return { current: stored, stale: false };
    // Another writer came between, and may have carried them over. It cannot have if they are unreadable.
    const old = await getSecret(client, deadline, place.name, revived);
    const deleted = await entriesOf(place, old).catch((): Entries => new Map());
    const current = new Map([...stored].filter(([key, entry]) => !sameEntry(entry, deleted.get(key))));
    return { current, stale: current.size < stored.size };
  }

  /** Says whether the text is now current. If not, the secret must be read again. */
  private async write(secret: Secret, text: string): Promise<boolean> {
    if (secret === 'deleted') return this.restore().then(() => false, asReadOnly);
    if (secret !== 'missing') return this.swap(secret.version, text);
    if (this.taken) return this.swap(undefined, text);
    try {
      await this.create(text);
      return true;
    } catch (error) {
      this.taken = failedWith(error, EXISTS);
      // What was not found here is the KMS key, and no retry will find it.
      if (failedWith(error, NOT_FOUND)) throw withCode('invalid', error);
      if (!failedWith(error, DENIED) || error.kms) throw error;
      // A role may fill secrets that an administrator made, without the right to make its own.
      return this.swap(undefined, text).catch((second: unknown) => {
        if (failedWith(second, NOT_FOUND)) asReadOnly(error);
        throw second;
      });
    }
  }

  private async create(text: string): Promise<void> {
    const { client, deadline, place } = this;
    const command = new CreateSecretCommand({
      Name: place.name,
      Description: 'Git credentials, kept by git-credential-multi',
      KmsKeyId: client.settings.kmsKey,
      SecretString: text,
      ClientRequestToken: randomUUID(),
    });
    await client.call(deadline, 'CreateSecret', place.name, command);
  }

  /** Adds a version that no reader sees, then makes it current if `base` still is. */
  private async swap(base: string | undefined, text: string): Promise<boolean> {
    const { client, deadline, place } = this;
    const SecretId = place.name;
    const version = successorOf(base ?? '');
    const put = new PutSecretValueCommand({
      SecretId,
      SecretString: text,
      ClientRequestToken: version,
      VersionStages: [PENDING],
    });
    const { VersionStages } = await client.call(deadline, 'PutSecretValue', SecretId, put).catch(asReadOnly);
    this.added = version;
    // A secret's first version becomes current at once.
    if (VersionStages?.includes(CURRENT)) return true;
    const move = new UpdateSecretVersionStageCommand({
      SecretId,
      VersionStage: CURRENT,
      MoveToVersionId: version,
      RemoveFromVersionId: base,
    });
    try {
      await client.call(deadline, 'UpdateSecretVersionStage', SecretId, move);
      return true;
    } catch (error) {
      if (!failedWith(error, 'InvalidParameterException', 'InvalidRequestException')) throw error;
      await this.giveWay();
      return false;
    }
  }

  /** A name that is scheduled for deletion takes no write for up to 30 days, unless it is restored. */
  private async restore(): Promise<void> {
    const { client, deadline, place } = this;
    const SecretId = place.name;
    const describe = new DescribeSecretCommand({ SecretId });
    const { DeletedDate, VersionIdsToStages = {} } = await client.call(
      deadline,
      'DescribeSecret',
      SecretId,
      describe,
    );
    // Another writer has restored it, and may have written since.
    if (!DeletedDate) return this.giveWay();
    this.revived = Object.keys(VersionIdsToStages).find((id) => VersionIdsToStages[id]?.includes(CURRENT));
    await client.call(deadline, 'RestoreSecret', SecretId, new RestoreSecretCommand({ SecretId }));
  }
}
