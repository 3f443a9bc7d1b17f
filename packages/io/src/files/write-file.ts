import { randomUUID } from "node:crypto";
import { mkdir, open, rename, rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { gzip } from "node:zlib";
import { SkytaskError, fileError } from "#core";

/**
 * Writes under a temporary name, syncs and renames, so that `path` never holds part of a file.
 * A path that ends in `.gz` is compressed. Each chunk is used up before the next is asked for.
 */
export async function writeAtomically(path: string, chunks: Iterable<Uint8Array>): Promise<void> {
  const temporary = join(dirname(path), `.skytask-${randomUUID()}.tmp`);
  try {
    await mkdir(dirname(path), { recursive: true });
    const handle = await open(temporary, "wx");
    try {
      for await (const chunk of /\.gz$/i.test(path) ? gzipped(chunks) : chunks) await handle.writeFile(chunk);
      await handle.sync();
    } finally {
      await handle.close();
    }
    await rename(temporary, path);
  } catch (error) {
    // The first failure is the one to report.
    await rm(temporary, { force: true }).catch(() => undefined);
    throw error instanceof SkytaskError ? error : fileError("write", path, error);
  }
}

async function* gzipped(chunks: Iterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  yield await promisify(gzip)(Buffer.concat(Array.from(chunks, (chunk) => Buffer.from(chunk))));
}
