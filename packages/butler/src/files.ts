import { createHash, randomBytes } from "node:crypto";
import { mkdir, open, rename, rm, type FileHandle } from "node:fs/promises";
import { dirname, join } from "node:path";
import { fileError } from "#core";

const CHUNK_BYTES = 1 << 20;

/** The names of files that are still being written, or whose writer was killed. */
export const TEMPORARY_NAME = /^\.[0-9a-f]{16}\.tmp$/;

export const randomToken = (): string => randomBytes(8).toString("hex");

/** A file's content. Each piece is valid only until the next is asked for. */
export async function* piecesOfFile(path: string): AsyncGenerator<Uint8Array> {
  let file: FileHandle | undefined;
  try {
    file = await open(path);
    const buffer = Buffer.allocUnsafe(Math.min((await file.stat()).size || CHUNK_BYTES, CHUNK_BYTES));
    for (;;) {
      const { bytesRead } = await file.read(buffer);
      if (bytesRead === 0) return;
      yield buffer.subarray(0, bytesRead);
    }
  } catch (error) {
    throw fileError("read", path, error);
  } finally {
    await file?.close();
  }
}

/** The SHA-256 of a file in hexadecimal, read in pieces. */
export async function checksumOfFile(path: string): Promise<string> {
  const hash = createHash("sha256");
  for await (const piece of piecesOfFile(path)) hash.update(piece);
  return hash.digest("hex");
}

/** Makes a rename last through a power cut, where the file system can. */
async function syncFolder(path: string): Promise<void> {
  const folder = await open(path).catch(() => undefined);
  await folder?.sync().catch(() => undefined);
  await folder?.close();
}

export interface Written {
  readonly checksum: string;
  readonly size: number;
}

/** Writes a file so that it appears whole or not at all. `check` may still refuse it by throwing. */
export async function writeAtomically(
  path: string,
  pieces: Iterable<Uint8Array> | AsyncIterable<Uint8Array>,
  check?: (written: Written) => void,
): Promise<Written> {
  const folder = dirname(path);
  const temporary = join(folder, `.${randomToken()}.tmp`);
  await mkdir(folder, { recursive: true });
  const file = await open(temporary, "wx");
  try {
    const hash = createHash("sha256");
    let size = 0;
    for await (const piece of pieces) {
      hash.update(piece);
      size += piece.length;
      await file.writeFile(piece);
    }
    const written = { checksum: hash.digest("hex"), size };
    check?.(written);
    await file.sync();
    await file.close();
    await rename(temporary, path);
    await syncFolder(folder);
    return written;
  } catch (error) {
    await file.close().catch(() => undefined);
    await rm(temporary, { force: true });
    throw error;
  }
}
