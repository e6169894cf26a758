const WORKERS = 4;

/**
 * Maps a few items at a time, since each may be a gpg process, and stops at the first failure.
 * The first goes alone, so that a passphrase is asked for once.
 */
export async function mapFewAtOnce<T, R>(items: Iterable<T>, work: (item: T) => Promise<R>): Promise<R[]> {
  const queue = [...items].entries();
  const results: R[] = [];
  const failures: unknown[] = [];
  const runNext = async (): Promise<boolean> => {
    const { done, value } = queue.next();
    if (done || failures.length) return false;
    try {
      results[value[0]] = await work(value[1]);
    } catch (error) {
      failures.push(error);
    }
    return true;
  };
  const drain = async (): Promise<void> => {
    while (await runNext());
  };
  await runNext();
  await Promise.all(Array.from({ length: WORKERS }, drain));
  if (failures.length) throw failures[0];
  return results;
}
