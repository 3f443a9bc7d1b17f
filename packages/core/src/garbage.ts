import { getHeapStatistics, setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";

/** In bytes. Work that allocates this much takes far longer than a collection. */
const WORTH_COLLECTING = 2 ** 27;

let lowest = 0;
let collect: (() => void) | undefined;

/** A full collection of this thread's heap, which takes some tens of milliseconds. */
export function collectGarbage(): void {
  if (!collect) {
    setFlagsFromString("--expose-gc");
    collect = runInNewContext("globalThis.gc") as (() => void) | undefined;
    setFlagsFromString("--no-expose-gc");
  }
  // Another thread may have taken the flag back in between.
  collect?.();
}

/**
 * Frees the pixels that earlier work has dropped, if there may be many. The engine is slow to, so they would add to the
 * next peak. Only what has been added since the last time counts, unless this is the `last` time in a run.
 */
export function reclaimPixels(last = false): void {
  const held = getHeapStatistics().external_memory;
  if (held > (last ? 0 : lowest) + WORTH_COLLECTING) collectGarbage();
  else if (held > lowest) return;
  lowest = held;
}
