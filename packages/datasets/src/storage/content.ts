import type { StoredContent } from "#butler";
import { Exposure, type StatedFacts } from "#image";
import { openExposure, type FileSpec, type StoredExposure } from "#io";

/**
 * The selector of a dataset that is one HDU of a user's file. It keeps the file's name, for messages, and the facts
 * that the user gave, so that the file itself stays as it is.
 */
export function makeSelector(name: string, hdu: string, facts?: StatedFacts): string {
  return `${name}[${hdu}]${facts ? encodeURIComponent(JSON.stringify(facts)) : ""}`;
}

/** The inverse of {@link makeSelector}. */
export function parseSelector(selector = ""): {
  name: string | undefined;
  hdu: string | undefined;
  facts: StatedFacts | undefined;
} {
  const [, name, hdu, facts] = /^(.*)\[([^[\]]*)\](%7B[^[\]]*)?$/s.exec(selector) ?? [];
  return {
    name,
    hdu,
    facts: facts === undefined ? undefined : (JSON.parse(decodeURIComponent(facts)) as StatedFacts),
  };
}

/** A stored dataset as the readers of `skytask/io` take it. */
export async function fileOf(content: StoredContent): Promise<FileSpec> {
  const { name, hdu: selector } = parseSelector(content.selector);
  return content.path === undefined
    ? { bytes: await content.bytes(), name, selector }
    : { path: content.path, name, selector };
}

export async function openStoredExposure(content: StoredContent): Promise<StoredExposure> {
  const written = content.written instanceof Exposure ? content.written : undefined;
  return openExposure(await fileOf(content), { facts: parseSelector(content.selector).facts, written });
}
