import { closeSync, createReadStream, openSync, readSync } from "node:fs";
import type { Lineage } from "#butler";
import { Table } from "#image";
import { historyInPlace, withEcsvMeta, withHistory } from "#io";
import type { Original, Pieces } from "./mirror.js";

const STAMP_KEY = "skytask_provenance";
const ECSV_HEADER_END = "\n# schema: astropy-2.0\n";
const MAX_FILES = 20;
const CHECKSUM_DIGITS = 16;
/** A file with a longer primary header is written anew, and not cloned. */
const MAX_HEADER_BYTES = 2 ** 17;

export const takesStamp = (path: string): boolean => /\.(fits|ecsv)$/.test(path);

/** The short form of a lineage: nothing in it depends on when, where or by which back end the result was made. */
export function stampOf({ steps, inputs }: Lineage): string[] {
  const tasks = steps.flatMap(({ label, task }) => {
    if (!task) return [];
    const settings = Object.entries(task.settings).map(
      ([path, { value }]) => `skytask set ${label}:${path}=${value}`,
    );
    return [`skytask ${task.version} ran ${label} (${task.className})`, ...settings];
  });
  if (tasks.length === 0) return [];
  const named = inputs
    .flatMap(({ files }) => files)
    .map(({ name, checksum }) => `skytask read ${name} (SHA-256 ${checksum.slice(0, CHECKSUM_DIGITS)})`);
  const files = [...new Set(named)].sort();
  const rest =
    files.length > MAX_FILES ? [`skytask read ${files.length - MAX_FILES} more; see skytask why`] : [];
  return [...new Set(tasks), ...files.slice(0, MAX_FILES), ...rest];
}

/** A table without the stamp that it may have inherited from an exported file among its inputs. */
export function unstamped(table: Table): Table {
  const { [STAMP_KEY]: inherited, ...meta } = table.meta;
  return inherited === undefined ? table : new Table(table.columns, { meta });
}

async function* piecesIn(content: Pieces | Original): AsyncGenerator<Uint8Array> {
  yield* "file" in content ? (createReadStream(content.file, { highWaterMark: 2 ** 22 }) as Pieces) : content;
}

/** It does not wait, so that a copy is under way before this thread goes back to computing. */
function startOf(path: string): Buffer {
  const [file, start] = [openSync(path, "r"), Buffer.allocUnsafe(MAX_HEADER_BYTES)];
  try {
    return start.subarray(0, readSync(file, start));
  } finally {
    closeSync(file);
  }
}

/** Only the pieces up to the end of the comments are held in memory. */
async function* withEcsvStamp(pieces: Pieces, stamp: readonly string[]): AsyncGenerator<Uint8Array> {
  let head: Buffer | undefined = Buffer.alloc(0);
  for await (const piece of pieces) {
    if (!head) {
      yield piece;
      continue;
    }
    const seen: Buffer =
      head.length > 0
        ? Buffer.concat([head, piece])
        : Buffer.from(piece.buffer, piece.byteOffset, piece.length);
    const found = seen.indexOf(ECSV_HEADER_END);
    // A piece may be filled again, so what is kept is a copy.
    head = found < 0 ? Buffer.from(seen) : undefined;
    if (head) continue;
    const end = found + ECSV_HEADER_END.length;
    yield withEcsvMeta(seen.subarray(0, end), STAMP_KEY, stamp);
    yield seen.subarray(end);
  }
  if (head) yield head;
}

/** The content of a FITS or ECSV file, with a stamp in its header. */
export function stamped(
  path: string,
  content: Pieces | Original,
  stamp: readonly string[],
): Pieces | Original {
  if (stamp.length === 0) return content;
  if (path.endsWith(".fits")) {
    const head = "file" in content && historyInPlace(startOf(content.file), stamp);
    return head ? { file: content.file, head } : withHistory(piecesIn(content), stamp);
  }
  return withEcsvStamp(piecesIn(content), stamp);
}
