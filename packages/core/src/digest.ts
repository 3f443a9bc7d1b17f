import { createHash } from "node:crypto";

/** 128 bits of SHA-256 over `parts`, in hexadecimal. The parts' boundaries count. */
export function digestOf(parts: Iterable<string | Uint8Array>): string {
  const hash = createHash("sha256");
  for (const part of parts) hash.update(`${part.length}:`).update(part);
  return hash.digest("hex").slice(0, 32);
}
