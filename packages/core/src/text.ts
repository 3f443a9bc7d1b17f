import { isUtf8 } from "node:buffer";
import { readFileSync, writeFileSync } from "node:fs";
import { InputError, messageOf } from "./errors.js";
import { TaskWarning } from "./warnings/task-warning.js";
import { warn } from "./warnings/warn.js";

/** A text file is in an encoding that cannot be told. */
export class EncodingWarning extends TaskWarning {}

// Node's decoder treats Windows-1252 as Latin-1, which differs in 0x80–0x9F.
const WINDOWS_1252_EXTRAS = "€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8DŽ\x8F\x90‘’“”•–—˜™š›œ\x9DžŸ";

function utf16Encoding(bytes: Uint8Array): "utf-16le" | "utf-16be" | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return "utf-16le";
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return "utf-16be";
  // Without a byte-order mark, mostly-ASCII text still has a zero in every other byte.
  const pairs = Math.min(bytes.length >> 1, 256);
  let [evenZeros, oddZeros] = [0, 0];
  for (let pair = 0; pair < pairs; pair++) {
    if (bytes[2 * pair] === 0) evenZeros++;
    if (bytes[2 * pair + 1] === 0) oddZeros++;
  }
  if (oddZeros > pairs / 2 && evenZeros < pairs / 8) return "utf-16le";
  if (evenZeros > pairs / 2 && oddZeros < pairs / 8) return "utf-16be";
  return undefined;
}

/** Decodes a text file saved as UTF-8 or UTF-16, with or without a byte-order mark, or as Windows-1252. */
export function decodeText(bytes: Uint8Array): string {
  const utf16 = utf16Encoding(bytes);
  if (utf16) return new TextDecoder(utf16).decode(bytes);
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  } catch {
    return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)
      .toString("latin1")
      .replace(/^\xEF\xBB\xBF/, "")
      .replaceAll(/[\x80-\x9F]/g, (character) => WINDOWS_1252_EXTRAS[character.charCodeAt(0) - 0x80]!);
  }
}

/** Three accented letters in a row, as other code pages look, or a letter in UTF-8, as in a file that mixes the two. */
const UNLIKE_WINDOWS_1252 = /[\x80-\xff]{3}|[\xc2-\xdf][\x80-\xbf]/;

/** Whether {@link decodeText} would take as Windows-1252 what does not look like it. */
export function hasDoubtfulEncoding(bytes: Buffer): boolean {
  return !isUtf8(bytes) && !bytes.includes(0) && UNLIKE_WINDOWS_1252.test(bytes.toString("latin1"));
}

const FILE_PROBLEMS: Readonly<Record<string, string>> = {
  ENOENT: "there is no such file. Check the path.",
  ENOTDIR: "part of the path is not a folder. Check the path.",
  EISDIR: "it is a folder. Name a file.",
  EEXIST: "a file is in the way. Choose another path.",
  EACCES: "permission is denied. Check the file's owner and mode.",
  EROFS: "the disk is read-only. Choose another path.",
  ENOSPC: "the disk is full. Free some space and run the same command again.",
};

/** Restates a file system error in words, with the remedy. */
export function fileError(action: "read" | "write", path: string, cause: unknown): InputError {
  const problem = FILE_PROBLEMS[(cause as NodeJS.ErrnoException).code ?? ""] ?? messageOf(cause);
  return new InputError(`Cannot ${action} ${path}: ${problem}`, { cause });
}

/** A text file's content, in whichever encoding it was saved. */
export function readTextFile(path: string): string {
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (error) {
    throw fileError("read", path, error);
  }
  if (hasDoubtfulEncoding(bytes)) {
    warn(
      new EncodingWarning(
        `${path} is neither UTF-8 nor Windows-1252, so its text may be garbled. Save it as UTF-8.`,
      ),
    );
  }
  return decodeText(bytes);
}

/** Writes a text file that a user named, replacing any that is there. */
export function writeTextFile(path: string, text: string): void {
  try {
    writeFileSync(path, text);
  } catch (error) {
    throw fileError("write", path, error);
  }
}

/** A whole number with commas. `toLocaleString` takes a hundredth of a second to load its tables. */
export const groupDigits = (whole: number): string => String(whole).replaceAll(/\B(?=(\d{3})+$)/g, ",");

/** "1 file", "2 files". */
export function countOf(count: number, singular: string, plural = `${singular}s`): string {
  return `${Number.isSafeInteger(count) ? groupDigits(count) : count.toLocaleString("en-US")} ${count === 1 ? singular : plural}`;
}

/** Text as one word of a command that can be pasted into a POSIX shell. */
export function shellWord(text: string): string {
  return /^[\w@%+=:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}
