import { readFileSync } from "node:fs";
import { expect } from "chai";
import { Table } from "#image";
import { encodeTable, readTable } from "#io";

describe("a table of many rows", () => {
  const length = 70_000;
  const names = Array.from({ length }, (_, row) => (row % 1000 === 7 ? "" : `S${row}`));
  const table = new Table({
    name: { values: names, description: "As in the survey" },
    id: BigInt64Array.from({ length }, (_, row) => 2n ** 60n + BigInt(row)),
    count: {
      values: Int16Array.from({ length }, (_, row) => row % 30_000),
      nulls: Uint8Array.from({ length }, (_, row) => Number(row % 11 === 0)),
    },
    ra: Float64Array.from({ length }, (_, row) => row / 7),
    mag: Float32Array.from({ length }, (_, row) => (row % 13 === 0 ? NaN : row % 5)),
  });

  for (const format of ["fits", "ecsv", "parquet"] as const) {
    it(`reads back whole from ${format}`, async () => {
      const read = await readTable(await encodeTable(table, format));
      expect(read.length).to.equal(length);
      expect(read.withMeta({ again: true }).columns).to.deep.equal(table.columns);
    });
  }

  it("has texts that act as any others, though they are decoded on first use", async () => {
    const bytes = await encodeTable(table, "fits");
    const fresh = async () => (await readTable(bytes)).select(["name"]);
    expect((await fresh()).take([3, 7]).rows()).to.deep.equal([{ name: "S3" }, { name: "" }]);
    expect(structuredClone((await fresh()).columns[0]!.values[5])).to.equal("S5");
    expect(structuredClone((await fresh()).columns)[0]!.values.at(-1)).to.equal("S69999");
    const renamed = new Table([{ ...(await fresh()).columns[0]!, name: "other" }]);
    expect(renamed.cell("other", 2)).to.equal("S2");
    const short = await fresh();
    expect(() => short.withColumns({ one: [1] })).to.throw('has 70000 rows, but its column "one" has 1');
  });
});

describe("a Parquet file of many pages, from pyarrow", () => {
  const rows = Array.from({ length: 200 }, (_, row) => ({
    big: row % 7 === 0 ? null : 2n ** 64n - 1n - BigInt(row),
    small: (row % 3) - 1,
    mag: row < 60 ? NaN : row / 4,
    name: row % 5 === 0 ? "" : `${row < 150 ? "" : "é"}${row}`,
    step: 3 * row,
  }));

  for (const version of [1, 2]) {
    const bytes = readFileSync(new URL(`fixtures/paged-${version}.parquet`, import.meta.url));

    it(`has every cell in its row, with pages of version ${version}`, async () => {
      expect((await readTable(bytes)).rows()).to.deep.equal(rows);
    });
  }
});
