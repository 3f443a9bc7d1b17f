import type { Card } from "#image";

/** Gives the memory for a chunk. */
export type Allocate = (bytes: number) => ArrayBuffer;

/** An HDU's data, ready to be stored. */
export interface EncodedData {
  readonly extension: "IMAGE" | "BINTABLE";
  readonly bitpix: number;
  readonly axes: readonly number[];
  readonly heapSize: number;
  /** Its `DATASUM`, if that is known without making the chunks. */
  readonly sum?: number | undefined;
  /** The cards that follow the mandatory ones. */
  readonly cards: readonly Card[];
  /** Every chunk but the last is a whole number of 32-bit words. */
  chunks(allocate: Allocate): Iterable<Uint8Array>;
}
