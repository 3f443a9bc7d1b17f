// Lets the next quantum of this thread use a value that has just been written, in place of reading it back.
import type { StoredDataset } from "#butler";
import type { TaskNode } from "#pipeline";

/** By the checksum of what was stored. */
const values = new Map<string, unknown>();

/** A subclass may keep what its parent does not, so the promise is not inherited. */
export function offer({ taskClass }: TaskNode, { checksum, path }: StoredDataset, value: unknown): void {
  if (path !== undefined && Object.hasOwn(taskClass, "handsOverOutputs") && taskClass.handsOverOutputs)
    values.set(checksum, value);
}

/** Each value is given out once, so that whatever its taker does to it goes no further. */
export function take({ checksum }: StoredDataset): unknown {
  const value = values.get(checksum);
  values.delete(checksum);
  return value;
}

/** Frees the memory of all values but those of `wanted`. */
export function dropOffers(wanted: readonly StoredDataset[] = []): void {
  for (const checksum of values.keys())
    if (!wanted.some((stored) => stored.checksum === checksum)) values.delete(checksum);
}
