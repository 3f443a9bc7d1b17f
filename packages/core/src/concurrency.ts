/** How many files to work on together: enough that their syncs share the disk's round trips. */
export const FILES_AT_ONCE = 16;

/** A function that runs the work that it is given in order, at most `limit` pieces at a time. */
export function limitConcurrency(limit: number): <T>(work: () => Promise<T>) => Promise<T> {
  const waiting: (() => void)[] = [];
  let free = limit;
  return async (work) => {
    if (free > 0) free--;
    else await new Promise<void>((start) => waiting.push(start));
    try {
      return await work();
    } finally {
      const next = waiting.shift();
      if (next) next();
      else free++;
    }
  };
}

/** Maps items, `limit` at a time. After a failure it starts no more, and rejects once those under way have ended. */
export async function mapConcurrently<T, R>(
  items: readonly T[],
  limit: number,
  work: (item: T) => Promise<R>,
): Promise<R[]> {
  const results: R[] = [];
  const failures: unknown[] = [];
  const entries = items.entries();
  async function drain(): Promise<void> {
    for (const [index, item] of entries) {
      if (failures.length > 0) return;
      results[index] = await work(item);
    }
  }
  await Promise.all(
    Array.from({ length: limit }, () => drain().catch((error: unknown) => failures.push(error))),
  );
  if (failures.length > 0) throw failures[0];
  return results;
}
