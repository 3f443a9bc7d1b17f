import { SkytaskError } from "#core";
import { load } from "./module.js";
import { LINE_BYTES, Scratch, type ArrayType } from "./scratch.js";

/** Makes an array in the kernels' memory, whose values are whatever was left there. */
export type Take = <A>(Type: ArrayType<A>, length: number) => A;

const LEAST_BLOCK_BYTES = 2 ** 27;

/** The bytes that an array takes, with the gap after it that a kernel may run into. */
export const roomFor = ({ BYTES_PER_ELEMENT }: ArrayType<unknown>, length: number): number =>
  LINE_BYTES * (Math.ceil((length * BYTES_PER_ELEMENT) / LINE_BYTES) + 1);

const blocks: Scratch<Uint8Array>[] = [];
/** The innermost workspace, with how far it has filled the blocks. */
let open: { block: number; used: number } | undefined;
let willReset = false;
/** The memory gets a new buffer whenever it grows. */
const buffers = new WeakSet<ArrayBufferLike>();

/** Whether an array is one that a workspace lent, so that a kernel can be given its `byteOffset`. */
export const isLent = ({ buffer }: ArrayBufferView): boolean => buffers.has(buffer);

/** A timeout ends a task without running `finally`. No workspace outlasts a turn, so the next can start afresh. */
function reset(): void {
  open = undefined;
  willReset = false;
}

/**
 * Lends arrays for as long as `work` runs, which must be synchronous. Steps that follow each other share the same
 * pages, where a `Scratch` for each would add up.
 */
export function withWorkspace<T>(work: (take: Take) => T): T {
  if (!willReset) queueMicrotask(reset);
  willReset = true;
  const outer = open;
  const own = (open = { block: 0, used: 0, ...outer });
  try {
    return work((Type, length) => {
      if (open !== own) throw new SkytaskError("Only the innermost workspace can lend an array.");
      const bytes = roomFor(Type, length);
      if (own.used > 0 && own.used + bytes > blocks[own.block]!.reserve(0).length) {
        own.block++;
        own.used = 0;
      }
      const block = (blocks[own.block] ??= new Scratch(Uint8Array)).reserve(
        Math.max(bytes, LEAST_BLOCK_BYTES),
      );
      own.used += bytes;
      const { buffer } = load().memory;
      buffers.add(buffer);
      return new Type(buffer, block.byteOffset + own.used - bytes, length);
    });
  } finally {
    open = outer;
  }
}
