import { expect } from "chai";
import fc from "fast-check";
import { Header, Table } from "#image";
import { encodeTable, readFits, readTable } from "#io";
import { anyTable, anyText, numericArrays } from "./arbitraries.js";
import { fitsBytes } from "./support.js";

const seeded = { seed: 20_240_229, numRuns: 150 };

describe("Round trips", () => {
  it("a header keeps every value, whatever its text", async () => {
    const keyword = fc.oneof(
      fc.stringMatching(/^K[A-Z0-9_-]{0,7}$/),
      fc.stringMatching(/^ESO( [A-Z]{1,8}){1,3}$/),
      fc.constantFrom("DATE-OBS", "EQUINOX", "OBJECT", "CDELT1"),
    );
    const text = anyText.map((value) => value.trimEnd());
    const long = fc.bigInt({ min: 2n ** 53n, max: 2n ** 64n });
    const value = fc.oneof(
      text,
      fc.double({ noNaN: true, noDefaultInfinity: true }),
      fc.integer(),
      fc.boolean(),
      long,
      fc.constant(undefined),
    );
    const property = fc.asyncProperty(fc.dictionary(keyword, value), async (values) => {
      const [hdu] = await readFits(fitsBytes([{ header: new Header(values) }]));
      for (const [key, wanted] of Object.entries(values))
        expect([hdu!.header.has(key), hdu!.header.get(key)]).to.eql([true, wanted]);
      expect(await hdu!.verifyChecksum()).to.be.true;
    });
    await fc.assert(property, seeded);
  });

  it("an image of any type and shape keeps its values, with a true checksum", async () => {
    const image = fc.array(fc.integer({ min: 1, max: 5 }), { minLength: 1, maxLength: 4 }).chain((axes) =>
      fc.record({
        axes: fc.constant(axes),
        values: fc.oneof(...numericArrays(axes.reduce((a, b) => a * b))),
      }),
    );
    const property = fc.asyncProperty(image, async (data) => {
      const [hdu] = await readFits(fitsBytes([{ data }]));
      expect([hdu!.axes, await hdu!.readArray(), await hdu!.verifyChecksum()]).to.eql([
        data.axes,
        data.values,
        true,
      ]);
    });
    await fc.assert(property, seeded);
  });

  for (const format of ["ecsv", "fits", "parquet"] as const) {
    it(`${format} keeps a table's types, units, descriptions, nulls and metadata`, async () => {
      const property = fc.asyncProperty(anyTable, async (table) => {
        const copy = await readTable(await encodeTable(table, format));
        expect(copy.columns).to.eql(table.columns);
        expect(copy.meta).to.eql(table.meta);
      });
      await fc.assert(property, seeded);
    });
  }

  it("CSV keeps numbers and names", async () => {
    const row = fc.record(
      {
        name: fc.string({ minLength: 1 }),
        x: fc.double(),
        id: fc.bigInt({ min: 2n ** 53n, max: 2n ** 62n }),
      },
      { noNullPrototype: true },
    );
    const property = fc.asyncProperty(fc.array(row, { minLength: 1 }), async (rows) => {
      expect((await readTable(await encodeTable(Table.fromRows(rows), "csv"))).rows()).to.eql(rows);
    });
    await fc.assert(property, seeded);
  });

  it("64-bit identifiers stay distinct in every format", async () => {
    const id = BigInt64Array.of(9007199254740992n, 9007199254740993n);
    for (const format of ["ecsv", "csv", "fits", "parquet"] as const) {
      expect((await readTable(await encodeTable(new Table({ id }), format))).column("id")).to.eql(id);
    }
  });
});
