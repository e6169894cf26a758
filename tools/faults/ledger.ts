/** Passwords by key. */
export type Passwords = ReadonlyMap<string, string>;

/** What a store may hold. A write that was cut short may or may not have landed, and an acknowledged one has. */
export class Ledger {
  private readonly allowed = new Map<string, (string | undefined)[]>();

  /** What the store held at the last `check`. */
  held: Passwords = new Map();

  /** No password stands for an erase. */
  record(key: string, password: string | undefined, acknowledged: boolean): void {
    this.allowed.set(key, acknowledged ? [password] : [...this.allowedAt(key), password]);
  }

  /** Throws unless `found` is allowed. From then on it is the only state that is. */
  check(found: Passwords, name: string): void {
    for (const key of new Set([...this.held.keys(), ...this.allowed.keys(), ...found.keys()])) {
      const allowed = this.allowedAt(key);
      if (allowed.includes(found.get(key))) continue;
      const shown = (password = 'nothing'): string => password.slice(0, 40);
      throw new Error(
        `${name} holds ${shown(found.get(key))} for ${key}, not ${allowed.map(shown).join(' or ')}`,
      );
    }
    this.allowed.clear();
    this.held = found;
  }

  private allowedAt(key: string): (string | undefined)[] {
    return this.allowed.get(key) ?? [this.held.get(key)];
  }
}
