import { createHash } from 'node:crypto';

/** The same seed gives the same choices. */
export class Random {
  private draws = 0;

  constructor(private readonly seed: string) {}

  /** From 0 up to, but without, `limit`. */
  below(limit: number): number {
    const digest = createHash('sha256').update(`${this.seed} ${this.draws++}`).digest();
    return (digest.readUInt32BE() / 2 ** 32) * limit;
  }

  chance(share: number): boolean {
    return this.below(1) < share;
  }

  shuffled<T>(items: readonly T[]): T[] {
    return items
      .map((item) => ({ item, order: this.below(1) }))
      .sort((a, b) => a.order - b.order)
      .map(({ item }) => item);
  }

  pick<T>(items: readonly T[]): T {
    return items[Math.floor(this.below(items.length))] as T;
  }
}
