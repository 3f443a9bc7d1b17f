/** Fewer are decoded at once. */
const FEWEST = 1000;

/**
 * A column's texts, to be decoded when they are first used. A million strings take several times longer to make than
 * all the numbers beside them take to read, and many uses of a catalogue never look at its names.
 * @internal
 */
export class DeferredTexts {
  #texts: readonly string[] | (() => readonly string[]);

  private constructor(
    readonly length: number,
    decode: () => readonly string[],
  ) {
    this.#texts = decode;
  }

  /** Good only as the `values` of a new table's column, without `nulls`. `decode` gives `length` texts, and must not fail. */
  static of(length: number, decode: () => readonly string[]): readonly string[] {
    return length < FEWEST ? decode() : (new DeferredTexts(length, decode) as unknown as readonly string[]);
  }

  get texts(): readonly string[] {
    if (typeof this.#texts === "function") this.#texts = this.#texts();
    return this.#texts;
  }
}
