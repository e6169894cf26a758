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

/** All writers share one label, since a secret can have only 20. AWSPENDING would look like a rotation. */
const PENDING = 'MULTI_PENDING';
const TURN_MS = 4000;

/**
 * The id for the version after `base`. A secret can get only about 100 new versions a day, and many writers at once
 * would use those up on races that they lose. So competing writers compute the same id, which AWS gives to the first
 * and refuses to the others. The id changes every `TURN_MS`, so a writer that died midway blocks the others for at most
 * that long.
 */
function successorOf(base: string): string {
  const turn = Math.floor(Date.now() / TURN_MS);
  return createHash('sha256').update(`${base} ${turn}`).digest('hex').slice(0, 32);
}

function withCode(code: StoreErrorCode, error: CallFailure): StoreError {
  const { message, ...advice } = problemOf(error);
  return new StoreError(code, message, advice);
}

/** Rethrows the error of a write's first call. The read before it worked, so a denial means a read-only role. */
function asReadOnly(error: unknown): never {
  throw failedWith(error, DENIED) && !error.kms ? withCode('read-only', error) : error;
}

/** Whether a write failed because the secret is no longer what was read. */
function isConflict(error: unknown): boolean {
  return failedWith(error, EXISTS, NOT_FOUND) || (error instanceof CallFailure && error.deleted);
}

/**
 * Changes one host's secret, by compare-and-swap.
 *
 * A secret whose last entry is removed is not deleted. AWS cannot make a deletion depend on the current version, so
 * deleting could destroy an entry that another writer has just added.
 */
export class HostWrite {
  private readonly deadline: Deadline;
  /** CreateSecret found the name taken. If reads still find nothing, the secret has no value yet. */
  private taken = false;
  /** The version that RestoreSecret brought back. Someone had deleted the secret, so its entries must be dropped. */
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
        // Our own version is current, so the write succeeded. Its reply was lost, and the retry looked like a conflict.
        if (secret.version === this.added) return;
        // Writers succeed one at a time, so the last of many needs more than one timeout. Wait while others succeed.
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

  /** The secret's entries, without those that a restore brought back. `stale` is set if it still holds such ones. */
  private async entriesIn(secret: Secret): Promise<{ current: Entries; stale: boolean }> {
    const { client, deadline, place, revived } = this;
    if (typeof secret === 'string') return { current: new Map(), stale: false };
    if (secret.version === revived) return { current: new Map(), stale: true };
    const stored = await entriesOf(place, secret);
    if (revived === undefined) return { current: stored, stale: false };
    // Another writer wrote after our restore, and may have kept the deleted entries. If the restored version is
    // unreadable, that writer cannot have kept any.
    const old = await getSecret(client, deadline, place.name, revived);
    const deleted = await entriesOf(place, old).catch((): Entries => new Map());
    const current = new Map([...stored].filter(([key, entry]) => !sameEntry(entry, deleted.get(key))));
    return { current, stale: current.size < stored.size };
  }

  /** Writes `text`, and returns whether it is now the current value. If not, the secret must be read again. */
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

  /** Cancels a secret's deletion. Until then its name cannot be written or reused, for up to 30 days. */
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
