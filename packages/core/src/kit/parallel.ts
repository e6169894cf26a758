const WORKERS = 4;

/**
 * Maps four items at a time, and keeps their order. After a failure it starts no more, lets those under way end,
 * and rejects with that failure. With `firstAlone` the rest wait for the first, so that a passphrase is asked for once.
 */
export async function mapFewAtOnce<T, R>(
  items: Iterable<T>,
  work: (item: T) => Promise<R>,
  { firstAlone = false } = {},
): Promise<R[]> {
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
  if (firstAlone) await runNext();
  await Promise.all(Array.from({ length: WORKERS }, drain));
  if (failures.length) throw failures[0];
  return results;
}
