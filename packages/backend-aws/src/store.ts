import type { Change, Context, Entries, Finding, Store } from '@git-credential-multi/core';
import { isStoreError, mapFewAtOnce } from '@git-credential-multi/core/kit';
import { Client } from './client';
import { hostNamed, type Place, validNameOf } from './format';
import { checkHealth } from './health';
import { entriesOf, getSecret, getSecrets, listNames, MAX_BATCH } from './read';
import type { Settings } from './settings';
import { HostWrite } from './write';

/** Whether a read failed for a reason that would make every other host fail too, after the same wait. */
function isOutage(result: PromiseSettledResult<Entries>): result is PromiseRejectedResult {
  const reason: unknown = result.status === 'rejected' && result.reason;
  return isStoreError(reason, 'unreachable') || isStoreError(reason, 'locked');
}

export class AwsStore implements Omit<Store, 'id'> {
  private readonly client: Client;
  /** The hosts that this object has changed, which a listing may not show yet. */
  private readonly changed = new Set<string>();

  constructor(
    private readonly settings: Settings,
    context: Context,
  ) {
    this.client = new Client(settings, context);
  }

  async read(host: string): Promise<Entries> {
    const place = this.placeOf(host);
    return entriesOf(place, await getSecret(this.client, this.client.deadline(), place.name));
  }

  async readMany(hosts: readonly string[]): Promise<PromiseSettledResult<Entries>[]> {
    const starts = Array.from({ length: Math.ceil(hosts.length / MAX_BATCH) }, (_, n) => n * MAX_BATCH);
    const results: PromiseSettledResult<Entries>[] = [];
    const reason = await mapFewAtOnce(starts, async (start) => {
      const places = hosts.slice(start, start + MAX_BATCH).map((host) => this.placeOf(host));
      const secretOf = await getSecrets(
        this.client,
        places.map(({ name }) => name),
      );
      const batch = await Promise.allSettled(
        places.map(async (place) => entriesOf(place, await secretOf(place.name))),
      );
      for (const [index, result] of batch.entries()) results[start + index] = result;
      const outage = batch.find(isOutage);
      if (outage) throw outage.reason;
    }).catch((error: unknown) => error);
    return hosts.map((_, index) => results[index] ?? { status: 'rejected', reason });
  }

  async update(hosts: readonly string[], change: Change): Promise<void> {
    // Writing a few hosts at a time stays near AWS's limit of 50 writes a second. A throttled call pauses and retries.
    await mapFewAtOnce(new Set(hosts), async (host) => {
      await new HostWrite(this.client, this.placeOf(host)).apply(change);
      this.changed.add(host);
    });
  }

  /**
   * The hosts that have entries. Each secret must be read, because a listing also shows emptied ones. A secret that
   * cannot be read is included, since it may have entries.
   */
  async hosts(): Promise<string[]> {
    const listed = (await listNames(this.client)).flatMap(
      (name) => hostNamed(this.settings.prefix, name) ?? [],
    );
    const hosts = [...new Set([...listed, ...this.changed])];
    const results = await this.readMany(hosts);
    const outage = results.find(isOutage);
    if (outage) throw outage.reason;
    return hosts.filter(
      (_, index) => results[index]?.status !== 'fulfilled' || results[index].value.size > 0,
    );
  }

  check(): Promise<Finding[]> {
    return checkHealth(this.client, (hosts) => this.readMany(hosts));
  }

  private placeOf(host: string): Place {
    return { host, name: validNameOf(this.settings.prefix, host) };
  }
}
