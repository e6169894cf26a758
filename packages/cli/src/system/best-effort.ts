/** For caches and records that git's request can do without, as in a home that is full or read-only. */
export function unlessItFails<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}
