import { Timespan } from "#butler";

type Tagged = [kind: "bigint" | "number" | "bytes" | "timespan", text: string];

function tag(value: unknown): Tagged | undefined {
  if (typeof value === "bigint") return ["bigint", String(value)];
  if (typeof value === "number" && !Number.isFinite(value)) return ["number", String(value)];
  if (value instanceof Uint8Array)
    return ["bytes", Buffer.from(value.buffer, value.byteOffset, value.length).toString("base64")];
  return value instanceof Timespan ? ["timespan", value.nsec.join()] : undefined;
}

function untag([kind, text]: Tagged): unknown {
  if (kind === "bytes") return Buffer.from(text, "base64");
  if (kind !== "timespan") return kind === "bigint" ? BigInt(text) : Number(text);
  const [begin, end] = text.split(",").map(BigInt);
  return new Timespan(begin!, end!);
}

/** Jobs, outcomes and records as text, for threads and the queue. */
export function pack(value: unknown): string {
  return JSON.stringify(value, function (this: Record<string, unknown>, key, converted: unknown) {
    // `converted` has been through toJSON, so the original is looked up.
    const tagged = tag(this[key]);
    return tagged ? { $wire: tagged } : converted;
  });
}

/** The inverse of {@link pack}. */
export function unpack(text: string): unknown {
  return JSON.parse(text, (_, value: { $wire?: Tagged } | null) =>
    value?.$wire ? untag(value.$wire) : value,
  );
}
