import { createHash, hash } from "node:crypto";

/** 128 bits of SHA-256 over `parts`, in hexadecimal. The parts' boundaries count. */
export function digestOf(parts: readonly (string | Uint8Array)[]): string {
  // For one short text, setting up a stream costs more than hashing does.
  if (parts.length === 1 && typeof parts[0] === "string")
    return hash("sha256", `${parts[0].length}:${parts[0]}`).slice(0, 32);
  const stream = createHash("sha256");
  for (const part of parts) stream.update(`${part.length}:`).update(part);
  return stream.digest("hex").slice(0, 32);
}
