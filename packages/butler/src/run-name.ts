import { randomBytes } from "node:crypto";

/** A name under `prefix` that sorts by time, and differs between runs that start together. */
export function newRunName(prefix: string): string {
  return `${prefix}/${new Date().toISOString().replaceAll(/[-:]|\.\d+/g, "")}-${randomBytes(4).toString("hex")}`;
}
