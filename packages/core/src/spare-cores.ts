import { availableParallelism } from "node:os";

let count = (): number => availableParallelism() - 1;

/** How many cores, beside its own, the code on this thread may keep busy just now. */
export const spareCores = (): number => Math.max(count(), 0);

/** Says how this thread's spare cores are counted from now on. The function that it returns undoes that. */
export function countSpareCoresWith(counter: () => number): () => void {
  const former = count;
  count = counter;
  return () => void (count = former);
}
