import type { ArrayCell, Column, NumericValues } from "#image";
import { copyInto, isNumeric, productOf, typeOf, type NumericType } from "../numeric-types.js";

export type FlatValues = NumericValues | readonly string[] | readonly boolean[];

/** What a writer must know of a column. */
export interface ColumnKind {
  /** The type of single values, or of array cells' elements. */
  readonly element: NumericType | "string" | "bool";
  /** For array cells, the length of each. */
  readonly lengths?: readonly number[];
  /** For array cells of one length, their dimensions, the fastest first. */
  readonly shape?: readonly number[];
}

function arrayCells({ values }: Column): readonly ArrayCell[] | undefined {
  return typeof values[0] === "object" ? (values as readonly ArrayCell[]) : undefined;
}

function elementOf(values: FlatValues): ColumnKind["element"] {
  return isNumeric(values) ? typeOf(values) : typeof values[0] === "boolean" ? "bool" : "string";
}

export function kindOf(column: Column): ColumnKind {
  const cells = arrayCells(column);
  if (!cells) return { element: elementOf(column.values as FlatValues) };
  const lengths = cells.map(({ length }) => length);
  const element = elementOf(cells.find(({ length }) => length > 0) ?? cells[0]!);
  const [size = 0] = lengths;
  if (size === 0 || lengths.some((length) => length !== size)) return { element, lengths };
  return {
    element,
    lengths,
    shape: column.shape && productOf(column.shape) === size ? column.shape : [size],
  };
}

/** A column's single values, or all of its arrays end to end. */
export function flatten(column: Column): FlatValues {
  const cells = arrayCells(column);
  if (!cells) return column.values as FlatValues;
  const { element, lengths = [] } = kindOf(column);
  if (typeof element === "string") return (cells as readonly (readonly string[])[]).flat();
  const flat = new element.Array(lengths.reduce((sum, length) => sum + length, 0));
  let offset = 0;
  for (const cell of cells) {
    copyInto(flat, cell as NumericValues, offset);
    offset += cell.length;
  }
  return flat;
}
