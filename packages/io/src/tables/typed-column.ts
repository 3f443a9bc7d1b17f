import { parseNumber, type ColumnInit, type NumericValues } from "#image";
import { copyInto, type NumericType } from "../numeric-types.js";
import { Spelling, storePlainNumber } from "./plain-number.js";

/** Stores the number that text spells, and says whether it is one that the type can hold. */
export function storeNumber(
  values: NumericValues,
  index: number,
  text: string,
  { bitpix }: NumericType,
): boolean {
  if (bitpix < 0) {
    const value = storePlainNumber(text, 0, text.length, values as Float64Array, index)
      ? values[index]
      : parseNumber(text);
    values[index] = value ?? NaN;
    return value !== undefined;
  }
  if (!/^([+-]?\d{1,20}|0x[\da-f]{1,16})$/i.test(text)) return false;
  const value = bitpix === 64 ? BigInt(text) : Number(text);
  values[index] = value;
  return values[index] === value;
}

const parsed = new Float64Array(1);

/** A column of a stated numeric type, which grows as its cells are read. */
export class TypedColumn {
  #values: NumericValues;
  #nulls = new Uint8Array(16);
  #length = 0;

  constructor(private readonly type: NumericType) {
    this.#values = new type.Array(16);
  }

  /** Adds the number between two places in a text, if it is plainly written and of this type. It makes no string. */
  addPlain(text: string, start: number, end: number): boolean {
    const { bitpix } = this.type;
    const spelling = start < end ? storePlainNumber(text, start, end, parsed, 0) : 0;
    if (bitpix < 0 ? spelling === 0 : spelling !== Spelling.INTEGER) return false;
    const row = this.#grow();
    const value = bitpix === 64 ? BigInt(parsed[0]!) : parsed[0]!;
    this.#values[row] = value;
    if (bitpix < 0 || this.#values[row] === value) return true;
    this.#length--;
    return false;
  }

  /** Adds the number that text spells, or a null for a mark like `null`. False if the type cannot hold it. */
  addText(text: string): boolean {
    const row = this.#grow();
    if (text !== "" && storeNumber(this.#values, row, text, this.type)) return true;
    this.#nulls[row] = 1;
    return Number.isNaN(parseNumber(text));
  }

  add(value: number | bigint | null): void {
    const row = this.#grow();
    if (value === null) this.#nulls[row] = 1;
    else this.#values[row] = value;
  }

  finish(): ColumnInit {
    return { values: this.#values.slice(0, this.#length), nulls: this.#nulls.slice(0, this.#length) };
  }

  #grow(): number {
    if (this.#length === this.#nulls.length) {
      const [values, nulls] = [new this.type.Array(2 * this.#length), new Uint8Array(2 * this.#length)];
      copyInto(values, this.#values);
      nulls.set(this.#nulls);
      [this.#values, this.#nulls] = [values, nulls];
    }
    return this.#length++;
  }
}
