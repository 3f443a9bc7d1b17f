import { existsSync } from "node:fs";
import { InputError } from "#core";

/** A file on disk or in memory, and optionally one HDU of it. */
export interface FileSpec {
  /** Where the file is. Brackets in it are part of its name. */
  readonly path?: string | undefined;
  /** The file's content, used in place of `path`. */
  readonly bytes?: Uint8Array | undefined;
  /** What messages call the file; by default its path. */
  readonly name?: string | undefined;
  /** An HDU by number from 0, by name, or by name and version: `1`, `SCI` or `SCI,2`. */
  readonly selector?: string | undefined;
}

/** A path, which may end in a selector like `[SCI,2]`; a file's content; or a {@link FileSpec}. */
export type FileInput = string | Uint8Array | FileSpec;

/** Splits `file.fits[SCI,2]` into its path and selector, unless a file has that very name. */
export function parseFileInput(input: FileInput): FileSpec {
  if (input instanceof Uint8Array) return { bytes: input };
  if (typeof input === "string") {
    const match = /^(.+)\[([^[\]]+)\]$/s.exec(input);
    return match && !existsSync(input) ? { path: match[1]!, selector: match[2]! } : { path: input };
  }
  if (input.path === undefined && !input.bytes) throw new InputError("Give a file's path or its bytes.");
  return input;
}
