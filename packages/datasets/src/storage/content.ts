import type { StoredContent } from "#butler";
import type { FileSpec } from "#io";

/** The selector of a dataset that is one HDU of a user's file. It keeps the file's name, for messages. */
export const makeSelector = (name: string, hdu: string): string => `${name}[${hdu}]`;

/** The inverse of {@link makeSelector}. */
export function parseSelector(selector = ""): { name: string | undefined; hdu: string | undefined } {
  const [, name, hdu] = /^(.*)\[([^[\]]*)\]$/s.exec(selector) ?? [];
  return { name, hdu };
}

/** A stored dataset as the readers of `skytask/io` take it. */
export async function fileOf(content: StoredContent): Promise<FileSpec> {
  const { name, hdu: selector } = parseSelector(content.selector);
  return content.path === undefined
    ? { bytes: await content.bytes(), name, selector }
    : { path: content.path, name, selector };
}
