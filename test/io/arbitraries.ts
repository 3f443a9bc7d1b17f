import fc from "fast-check";
import { Table } from "#image";

export const anyText = fc.oneof(
  fc.string({ maxLength: 200, size: "max" }),
  fc.string({ unit: "binary" }),
  fc.string({ unit: fc.constantFrom(...Array.from("'\"&/ \\u0#,\n\r=é")), maxLength: 150, size: "max" }),
  fc.constantFrom("", "None", "no", "007", "1e5", "nan", "\\u0041"),
);

export function numericArrays(length: number) {
  const size = { minLength: length, maxLength: length };
  return [
    fc.int8Array(size),
    fc.uint8Array(size),
    fc.int16Array(size),
    fc.uint16Array(size),
    fc.int32Array(size),
    fc.uint32Array(size),
    fc.bigInt64Array(size),
    fc.bigUint64Array(size),
    fc.float32Array(size),
    fc.float64Array(size),
  ] as fc.Arbitrary<Float64Array>[];
}

function columnOf(rows: number) {
  const each = <T>(cell: fc.Arbitrary<T>) => fc.array(cell, { minLength: rows, maxLength: rows });
  const nulls = each(fc.constantFrom(0, 0, 1)).map((flags) => Uint8Array.from(flags));
  const arrays = fc.nat(9).chain((type) => {
    const ragged = fc.nat(3).chain((length) => numericArrays(length)[type]!);
    return fc.oneof(
      fc.record({ values: each(ragged) }),
      fc.record({ values: each(numericArrays(6)[type]!), shape: fc.constantFrom(undefined, [3, 2]) }),
    );
  });
  return fc.oneof(
    {
      weight: 4,
      arbitrary: fc.record({ values: fc.oneof(...numericArrays(rows), each(fc.boolean())), nulls }),
    },
    { weight: 2, arbitrary: fc.record({ values: each(anyText) }) },
    { weight: 2, arbitrary: arrays },
    {
      weight: 1,
      arbitrary: fc.record({
        values: fc.oneof(each(fc.tuple(anyText, anyText)), each(fc.tuple(fc.boolean(), fc.boolean()))),
      }),
    },
  );
}

const key = fc.oneof(
  fc.stringMatching(/^[A-Za-z_]{1,10}$/),
  fc.constantFrom("NAXIS", "EXTNAME", "date", "DATE", "a b", "é", "COMMENT"),
);
const scalar = fc.oneof(
  anyText,
  fc.double(),
  fc.integer(),
  fc.boolean(),
  fc.constant(null),
  fc.constant(2n ** 60n),
);
const plainObject = <T>(value: fc.Arbitrary<T>) =>
  fc.dictionary(key, value, { maxKeys: 4, noNullPrototype: true });
const meta = plainObject(fc.oneof(scalar, fc.array(scalar, { maxLength: 3 }), plainObject(scalar))).filter(
  // JSON has no negative zero.
  (value) => !/-0\b(?!\.)/.test(fc.stringify(value)),
);

/** Tables of every type of column, with nulls, units, descriptions and nested metadata. */
export const anyTable = fc.nat(5).chain((rows) => {
  const info = fc.record({ name: anyText.filter(Boolean), unit: anyText, description: anyText });
  const column = fc.tuple(info, columnOf(rows)).map(([described, cells]) => ({ ...described, ...cells }));
  const columns = fc.uniqueArray(column, { minLength: 1, maxLength: 5, selector: ({ name }) => name });
  return fc.tuple(columns, meta).map(([list, entries]) => new Table(list, { meta: entries }));
});
