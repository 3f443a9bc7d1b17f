import { promisify } from "node:util";
import { gzip } from "node:zlib";
import { SkytaskError, fileError, writeAtomically } from "#core";

/** Writes a file whole or not at all, compressed if its path ends in `.gz`. */
export async function writeChunks(path: string, chunks: Iterable<Uint8Array>): Promise<void> {
  try {
    await writeAtomically(path, /\.gz$/i.test(path) ? gzipped(chunks) : chunks);
  } catch (error) {
    throw error instanceof SkytaskError ? error : fileError("write", path, error);
  }
}

async function* gzipped(chunks: Iterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  yield await promisify(gzip)(Buffer.concat(Array.from(chunks, (chunk) => Buffer.from(chunk))));
}
