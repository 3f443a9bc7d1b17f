import { readFileSync } from "node:fs";
import { Timespan } from "#database";
import { referencePath } from "../support/files.js";

export const RELATIONS = ["overlaps", "contains", "before", "after"] as const;

export const timeOf = (text: string | null) => (text === null ? null : BigInt(text));

export function spanOf(span: "empty" | [string | null, string | null]) {
  return span === "empty" ? Timespan.makeEmpty() : new Timespan(timeOf(span[0]), timeOf(span[1]));
}

/** Results of Rubin's data butler, with its named spans. */
export function readReference() {
  const reference = JSON.parse(readFileSync(referencePath("timespans.json"), "utf8"));
  const spans = new Map<string, Timespan>();
  for (const { name, span } of reference.timespans) spans.set(name, spanOf(span));
  return { reference, spans };
}
