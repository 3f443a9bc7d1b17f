import { expect } from "chai";
import fc from "fast-check";
import { snappyUncompress } from "hyparquet";
import { snappyCompress } from "hyparquet-writer/src/snappy.js";
import { unpackSnappy } from "../../packages/io/src/tables/parquet-codecs.js";
import { readRuns } from "../../packages/io/src/tables/parquet-runs.js";

function outcomeOf(unpack: typeof unpackSnappy, packed: Uint8Array, size: number) {
  const out = Buffer.alloc(size);
  try {
    unpack(packed, out);
    return out.toString("hex");
  } catch {
    return "refused";
  }
}

describe("the Snappy kernel", () => {
  const repeats = fc.tuple(
    fc.uint8Array({ minLength: 1, maxLength: 90, size: "max" }),
    fc.integer({ min: 1, max: 9 }),
  );
  const contents = fc
    .array(repeats, { minLength: 2 })
    .map((parts) => Buffer.concat(parts.flatMap(([bytes, times]) => Array<Uint8Array>(times).fill(bytes))));

  it("restores what was packed", () => {
    const property = fc.property(contents, (plain) => {
      expect(outcomeOf(unpackSnappy, snappyCompress(plain), plain.length)).to.equal(plain.toString("hex"));
    });
    fc.assert(property, { seed: 1 });
  });

  it("reads or refuses a damaged block as the library's plain decoder does", () => {
    const property = fc.property(contents, fc.nat(), fc.nat(255), (plain, place, byte) => {
      const packed = snappyCompress(plain);
      packed[2 + (place % (packed.length - 2))] = byte;
      expect(outcomeOf(unpackSnappy, packed, plain.length)).to.equal(
        outcomeOf(snappyUncompress, packed, plain.length),
      );
    });
    fc.assert(property, { seed: 2, numRuns: 500 });
  });

  it("takes distances of four bytes, and refuses a length that would wrap around", () => {
    expect(outcomeOf(unpackSnappy, Uint8Array.of(5, 4, 0xab, 0xcd, 11, 2, 0, 0, 0), 5)).to.equal(
      "abcdabcdab",
    );
    expect(outcomeOf(unpackSnappy, Uint8Array.of(1, 252, 255, 255, 255, 255, 0, 7), 1)).to.equal("refused");
  });
});

describe("the kernel that unpacks bits", () => {
  it("reads a packed run of any width, and refuses one that is cut short", () => {
    const [groups, count] = [600, 4797];
    for (let width = 1; width <= 32; width++) {
      const bytes = new Uint8Array(groups * width).map((_, i) => (i * 7919) % 251);
      const encoded = Uint8Array.of(((2 * groups + 1) & 127) | 128, groups >> 6, ...bytes);
      const expected = new Int32Array(count).map((_, i) => {
        let value = 0;
        for (let bit = 0, at = i * width; bit < width; bit++, at++)
          value |= ((bytes[at >> 3]! >> (at & 7)) & 1) << bit;
        return value;
      });
      expect(readRuns(encoded, width, new Int32Array(count))).to.deep.equal(expected);
      expect(() => readRuns(encoded.subarray(0, -width), width, new Int32Array(count))).to.throw("end early");
    }
  });
});
