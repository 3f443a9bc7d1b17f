import { createHash } from "node:crypto";
import { open, type FileHandle } from "node:fs/promises";
import { fileError } from "#core";

const CHUNK_BYTES = 1 << 20;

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
