import { expect } from "chai";
import { joinRows, splitRows } from "../../packages/io/src/fits/tables/transpose.js";

describe("the kernel that copies cells", () => {
  for (const [kind, widths, rowCount] of [
    ["fields of every small width, over several strips", [1, 2, 3, 4, 5, 7, 8, 9, 16, 21], 7001],
    ["rows that are longer than a strip", [3, 300_000, 8], 3],
    ["a single row", [4, 1], 1],
  ] as const) {
    it(`splits and joins ${kind}`, () => {
      let rowBytes = 0;
      const fields = widths.map((width) => ({
        offset: (rowBytes += width) - width,
        width,
        bytes: Buffer.alloc(width * rowCount),
      }));
      const rows = new Uint8Array(rowBytes * rowCount).map((_, i) => (i * 7919) % 251);
      splitRows(rows, rowBytes, fields, 0);
      for (const { offset, width, bytes } of fields) {
        const isInPlace = (byte: number, i: number) =>
          byte === rows[Math.floor(i / width) * rowBytes + offset + (i % width)];
        expect(bytes.every(isInPlace)).to.equal(true);
      }
      const joined = Buffer.alloc(rows.length);
      joinRows(joined, rowBytes, fields);
      expect(joined.equals(rows)).to.equal(true);
    });
  }
});
