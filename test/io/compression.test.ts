import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { expect } from "chai";
import fc from "fast-check";
import { FileFormatError, readFits } from "#io";
import { rejectionOf } from "../support/errors.js";
import { ditherOffsets, riceCode } from "./coders.js";
import { bigEndian, rawTiled } from "./support.js";

const imageIn = async (bytes: Uint8Array) => (await readFits(bytes))[1]!;
const valuesIn = async (bytes: Uint8Array) =>
  Array.from((await (await imageIn(bytes)).readArray()) as Float64Array);
const rice = (bytesPerPixel: number) => ({ ZCMPTYPE: "RICE_1", ZNAME1: "BYTEPIX", ZVAL1: bytesPerPixel });

describe("Tile compression", () => {
  it("Rice tiles decode for every pixel width and split", async () => {
    const tile = fc.constantFrom(1, 2, 4).chain((bytes) =>
      fc
        .constantFrom<number | "plain">("plain", 0, 3, bytes === 1 ? 5 : bytes === 2 ? 13 : 24)
        .chain((split) => {
          const reach = Math.min(2 ** (8 * bytes - 1), split === "plain" ? Infinity : 2 ** (split + 5));
          const value = fc.integer({ min: bytes === 1 ? 0 : -reach, max: bytes === 1 ? 255 : reach - 1 });
          return fc.tuple(
            fc.constant(bytes),
            fc.constant(split),
            fc.array(value, { minLength: 1, maxLength: 100, size: "max" }),
          );
        }),
    );
    const property = fc.asyncProperty(tile, async ([bytes, split, values]) => {
      expect(
        await valuesIn(
          rawTiled(8 * bytes, [values.length, 1], [[riceCode(values, bytes, split)]], rice(bytes)),
        ),
      ).to.eql(values);
    });
    await fc.assert(property, { seed: 7 });
  });

  it("partial tiles land in their places, whole and in a section", async () => {
    const tiles = [[0, 1, 3, 4], [2, 5], [6, 7], [8]].map((values) => [riceCode(values, 2, 1)]);
    const bytes = rawTiled(16, [3, 3], tiles, { ...rice(2), ZCMPTYPE: "RICE_ONE", ZTILE1: 2, ZTILE2: 2 });
    expect(await valuesIn(bytes)).to.eql([0, 1, 2, 3, 4, 5, 6, 7, 8]);
    const { pixels } = await (await imageIn(bytes)).readImage({ box: { x0: 1, y0: 1, width: 2, height: 2 } });
    expect([...pixels]).to.eql([4, 5, 7, 8]);
  });

  for (const place of ["keyword", "column"]) {
    it(`a dithered null pixel alone is NaN, with ZBLANK as a ${place}`, async () => {
      const [step, blank] = [0.25, -2147483000];
      const truth = Array.from({ length: 64 }, (_, i) => (i === 27 ? NaN : 100 + 7 * Math.sin(i)));
      const tiles = Array.from({ length: 8 }, (_, row) => {
        const offsets = ditherOffsets(row + 4, 8);
        const integers = truth
          .slice(8 * row, 8 * row + 8)
          .map((value, x) =>
            Number.isNaN(value) ? blank : Math.round((value - 100) / step + offsets[x]! - 0.5),
          );
        return [
          riceCode(integers, 4, "plain"),
          ...(place === "column" ? [bigEndian(Int32Array.of(blank))] : []),
        ];
      });
      const marker = place === "column" ? { TTYPE2: "ZBLANK", TFORM2: "1J" } : { ZBLANK: blank };
      const cards = {
        ...rice(4),
        ZQUANTIZ: "SUBTRACTIVE_DITHER_1",
        ZDITHER0: 5,
        ZSCALE: step,
        ZZERO: 100,
        ...marker,
      };
      (await valuesIn(rawTiled(-32, [8, 8], tiles, cards))).forEach((value, i) => {
        if (i === 27) expect(value).to.be.NaN;
        else expect(value).to.be.closeTo(truth[i]!, step / 2 + 1e-5);
      });
    });
  }

  describe("enough Rice tiles to be shared among threads", () => {
    const [width, height, step] = [12_001, 100, 0.25];
    const integers = Array.from({ length: width }, (_, x) => (x % 1000 === 999 ? -2147483647 : (x * x) % 97));
    const coded = riceCode(integers, 4, "plain");
    const cards = { ...rice(4), ZQUANTIZ: "SUBTRACTIVE_DITHER_1", ZDITHER0: 9950, ZSCALE: step, ZZERO: 100 };
    const rows = Array.from({ length: height }, (_, y) => y);

    for (const bitpix of [-32, -64]) {
      it(`give the standard's values at BITPIX ${bitpix}`, async () => {
        const short = integers.map((value) => Math.max(value, 0));
        const usual = riceCode(short, 4, 6);
        const small = rows.map((y) => [y === 3 ? coded : usual]);
        const values = await valuesIn(rawTiled(bitpix, [width, height], small, cards));
        const round = bitpix === -32 ? Math.fround : Number;
        const expected = small.flatMap((_, y) => {
          const offsets = ditherOffsets(9949 + y, width);
          return (y === 3 ? integers : short).map((value, x) =>
            value < 0 ? NaN : round((value - offsets[x]! + 0.5) * step + 100),
          );
        });
        expect(expected.findIndex((value, i) => !Object.is(value, values[i]))).to.equal(-1);
      });
    }

    it("are refused if one ends early", async () => {
      const sound = riceCode(
        Array.from({ length: width }, (_, x) => x % 5),
        4,
        2,
      );
      const cut = rows.map((y) => [y === 57 ? sound.subarray(0, -9) : sound]);
      const error = await rejectionOf(valuesIn(rawTiled(-32, [width, height], cut, cards)));
      expect(error).to.be.instanceOf(FileFormatError);
      expect(error.message).to.include("a Rice tile ends early");
    });
  });

  it("the second dither method keeps exact zeros", async () => {
    const cards = { ...rice(4), ZQUANTIZ: "SUBTRACTIVE_DITHER_2", ZSCALE: 1, ZZERO: 50 };
    expect(await valuesIn(rawTiled(-32, [1, 1], [[riceCode([-2147483646], 4, "plain")]], cards))).to.eql([0]);
  });

  it("GZIP_1 and GZIP_2 keep floats exactly", async () => {
    const values = [1.5, NaN, -3e-7].map(Math.fround);
    const plain = bigEndian(Float32Array.from(values));
    const shuffled = Buffer.from([0, 1, 2, 3].flatMap((byte) => values.map((_, i) => plain[4 * i + byte]!)));
    expect(await valuesIn(rawTiled(-32, [3, 1], [[gzipSync(plain)]], { ZCMPTYPE: "GZIP_1" }))).to.eql(values);
    expect(await valuesIn(rawTiled(-32, [3, 1], [[gzipSync(shuffled)]], { ZCMPTYPE: "GZIP_2" }))).to.eql(
      values,
    );
  });

  it("a PLIO line list gives its runs", async () => {
    const instructions = [0x0002, 0x4002, 0x6004, 0x1001, 2, 0x5002, 0x3001, 0x4001];
    const list = bigEndian(Int16Array.of(0, 7, -100, 7 + instructions.length, 0, 0, 0, ...instructions));
    const values = await valuesIn(rawTiled(32, [9, 1], [[list]], { ZCMPTYPE: "PLIO_1", TFORM1: "1PI" }));
    expect(values).to.eql([0, 0, 1, 1, 5, 0, 8193, 8192, 0]);
  });

  it("HCOMPRESS gives back the pattern that fpack compressed", async () => {
    // Made by `fpack -h -w` from a 21 × 13 image of this formula.
    const bytes = readFileSync(new URL("fixtures/hcompress.fits.fz", import.meta.url));
    expect(await valuesIn(bytes)).to.eql(
      Array.from({ length: 21 * 13 }, (_, i) => ((i * i) % 97) - 40 + (i === 100 ? 9000 : 0)),
    );
  });

  it("a header that claims more pixels than its tiles hold is refused", async () => {
    const bytes = rawTiled(32, [500_000_000, 1], [[riceCode([1], 4, 0)]], rice(4));
    expect(await rejectionOf(valuesIn(bytes)))
      .to.be.instanceOf(FileFormatError)
      .with.property("message")
      .that.includes("claims more pixels");
  });

  it("an unknown algorithm is named", async () => {
    const error = await rejectionOf(
      valuesIn(rawTiled(16, [1, 1], [[Buffer.alloc(4)]], { ZCMPTYPE: "JPEG_1" })),
    );
    expect(error.message).to.include('"JPEG_1"');
  });
});
