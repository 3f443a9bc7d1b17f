import { closeSync, fstatSync, openSync, read, readSync, statSync, type Stats } from "node:fs";
import { readFile } from "node:fs/promises";
import { resolve } from "node:path";
import { promisify } from "node:util";
import { InputError, SkytaskError, fileError } from "#core";
import { checkLimit } from "../limits.js";
import type { FileSpec } from "./input.js";
import { SIGNATURE_BYTES, unpackerOf } from "./unpack.js";

/** Fills `target` with the bytes from `offset` on. */
export type Fill = (target: Uint8Array, offset: number) => Promise<void>;

/** Random access to a file's content, after any gzip or bzip2. */
export interface ByteSource {
  readonly name: string;
  readonly size: number;
  /** The file is open only while `work` runs. */
  use<T>(work: (fill: Fill) => Promise<T>): Promise<T>;
}

const MAX_SINGLE_READ = 2 ** 30;
/** Less is read sooner than the request can be handed to another thread. */
const SMALL_READ_BYTES = 2 ** 17;

const readLater = promisify(read);

/** A `Buffer` on the same memory. */
export function bufferOf(view: ArrayBufferView): Buffer {
  return Buffer.from(view.buffer, view.byteOffset, view.byteLength);
}

export async function openSource({ path, bytes, name = path ?? "The data" }: FileSpec): Promise<ByteSource> {
  const source = bytes ? memorySource(name, bytes) : await fileSource(name, resolve(path!));
  const unpack = unpackerOf(await readRange(source, 0, Math.min(source.size, SIGNATURE_BYTES)));
  return unpack ? memorySource(name, await unpack(name, await readRange(source, 0, source.size))) : source;
}

/** A copy of some bytes, followed by `padding` zeros. */
export async function readRange(
  source: ByteSource,
  offset: number,
  length: number,
  padding = 0,
): Promise<Buffer> {
  checkLimit(source.name, length + padding, "bytes in memory");
  const bytes = Buffer.alloc(length + padding);
  await source.use((fill) => fill(bytes.subarray(0, length), offset));
  return bytes;
}

function memorySource(name: string, bytes: Uint8Array): ByteSource {
  const fill: Fill = (target, offset) => {
    target.set(bytes.subarray(offset, offset + target.length));
    return Promise.resolve();
  };
  return { name, size: bytes.length, use: (work) => work(fill) };
}

async function fileSource(name: string, path: string): Promise<ByteSource> {
  const fail = (error: unknown): never => {
    throw error instanceof SkytaskError ? error : fileError("read", name, error);
  };
  function attempt<T>(call: () => T): T {
    try {
      return call();
    } catch (error) {
      return fail(error);
    }
  }
  const original = attempt(() => statSync(path));
  // A pipe can be read only once, and reading a folder gives the right error.
  if (original.isFIFO() || original.isDirectory())
    return memorySource(name, await readFile(path).catch(fail));

  const changed = (): InputError => new InputError(`${name} changed while it was being read. Read it again.`);
  const isSame = ({ size, mtimeMs }: Stats): boolean =>
    size === original.size && mtimeMs === original.mtimeMs;
  async function fill(file: number, target: Uint8Array, offset: number): Promise<void> {
    for (let done = 0; done < target.length;) {
      const part = target.subarray(done, done + MAX_SINGLE_READ);
      const bytesRead =
        part.length < SMALL_READ_BYTES
          ? readSync(file, part, 0, part.length, offset + done)
          : (await readLater(file, part, 0, part.length, offset + done)).bytesRead;
      if (bytesRead === 0) throw changed();
      done += bytesRead;
    }
  }
  return {
    name,
    size: original.size,
    async use(work) {
      const file = attempt(() => openSync(path, "r"));
      const reads = new Set<Promise<void>>();
      let isOpen = true;
      try {
        if (!isSame(fstatSync(file))) throw changed();
        return await work((target, offset) => {
          if (!isOpen) return Promise.reject(new InputError(`${name} is no longer open.`));
          const reading = fill(file, target, offset)
            .catch(fail)
            .finally(() => reads.delete(reading));
          reads.add(reading);
          return reading;
        });
      } finally {
        // After one reader's failure others may go on, and the file's number must not be another's by then.
        isOpen = false;
        if (reads.size > 0) await Promise.allSettled(reads);
        closeSync(file);
      }
    },
  };
}
