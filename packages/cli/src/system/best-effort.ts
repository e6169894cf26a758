/** For what git's request can do without, such as a cache in a home that is full or read-only. */
export function unlessItFails<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}
