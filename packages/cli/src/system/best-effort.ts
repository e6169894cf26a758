/** Runs an optional step and ignores its failure, such as writing a cache in a home that is full or read-only. */
export function unlessItFails<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}
