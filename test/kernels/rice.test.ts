import { expect } from "chai";
import fc from "fast-check";
import { RandomStream } from "#numerics";
import { dequantize } from "../../packages/io/src/fits/compression/quantization.js";
import { decodeRice } from "../../packages/io/src/fits/compression/rice.js";
import { riceCode } from "../io/coders.js";

/** One bit at a time; undefined if the bytes run out. */
function decodePlainly(bytes: Uint8Array, count: number, bytesPerPixel: number, blockSize: number) {
  const [headerBits, plainHeader] = bytesPerPixel === 1 ? [3, 7] : bytesPerPixel === 2 ? [4, 15] : [5, 26];
  const pixelBits = 8 * bytesPerPixel;
  let position = 0;
  const bit = () => ((bytes[position >> 3] ?? 255) >> (7 - (position++ & 7))) & 1;
  const bits = (length: number) => Array.from({ length }, bit).reduce((value, next) => 2 * value + next, 0);
  const pixels: number[] = [];
  for (let value = bits(pixelBits), header = 0; pixels.length < count;) {
    if (pixels.length % blockSize === 0) header = bits(headerBits);
    let folded = 0;
    if (header === plainHeader) folded = bits(pixelBits);
    else if (header > 0) {
      while (bit() === 0) folded++;
      folded = (folded * 2 ** (header - 1) + bits(header - 1)) >>> 0;
    }
    value = (value + (folded % 2 === 0 ? folded / 2 : -(folded + 1) / 2)) | 0;
    pixels.push(bytesPerPixel === 1 ? value & 255 : (value << (32 - pixelBits)) >> (32 - pixelBits));
  }
  return position > 8 * bytes.length ? undefined : pixels;
}

function decoded(bytes: Uint8Array, count: number, bytesPerPixel: number, blockSize = 32) {
  const out = new Int32Array(count);
  decodeRice(Buffer.from(bytes), out, bytesPerPixel, blockSize);
  return [...out];
}

describe("the Rice kernel", () => {
  it("reads any bytes as a plain decoder does, or says that they end early", () => {
    const byte = fc.oneof(fc.nat(255), fc.constant(0));
    const stream = fc.array(fc.oneof(fc.tuple(byte), fc.array(fc.constant(0))), {
      maxLength: 60,
      size: "max",
    });
    const outcomes = { sound: 0, short: 0 };
    const property = fc.property(
      stream.map((parts) => Uint8Array.from(parts.flat())),
      fc.integer({ min: 1, max: 150 }),
      fc.constantFrom(1, 2, 4),
      fc.constantFrom(1, 5, 16, 32, 1e9),
      (...tile) => {
        const expected = decodePlainly(...tile);
        outcomes[expected ? "sound" : "short"]++;
        if (expected) expect(decoded(...tile)).to.deep.equal(expected);
        else expect(() => decoded(...tile)).to.throw(RangeError, "ends early");
      },
    );
    fc.assert(property, { seed: 3, numRuns: 600 });
    expect(Math.min(outcomes.sound, outcomes.short)).to.be.above(100);
  });

  it("carries on through a tile of many strips, with a code that is longer than one", () => {
    const random = new RandomStream(4);
    const values = Array.from({ length: 50_001 }, () => (30 * random.normal()) | 0);
    values[20_000] = 3_000_000;
    const bytes = riceCode(values, 4, 4);
    expect(decoded(bytes, values.length, 4).findIndex((value, i) => value !== values[i])).to.equal(-1);
    expect(() => decoded(bytes.subarray(0, -1), values.length, 4)).to.throw(RangeError, "ends early");
  });
});

describe("the dequantizing kernel", () => {
  const randoms: number[] = [];
  for (let state = 1; randoms.length < 10_000;)
    randoms.push(Math.fround((state = (16807 * state) % 2147483647) / 2147483647));
  const integers = Int32Array.from({ length: 25_001 }, (_, i) => ((i * 7919) % 2003) - 1000);
  integers[11] = -2147483646;
  const [scale, zero, blank] = [0.37, 1234.5, 7];

  for (const Pixels of [Float32Array, Float64Array]) {
    it(`fills a ${Pixels.name} as the standard says, past the end of the dither sequence`, () => {
      const offsets = [9999, 0, 1].flatMap((pass) => randoms.slice(Math.floor(500 * randoms[pass]!)));
      for (const [seed, keepsZeros] of [
        [undefined, false],
        [9999, false],
        [9999, true],
      ] as const) {
        const expected = new Pixels(integers.length).map((_, i) => {
          const integer = integers[i]!;
          if (integer === blank) return NaN;
          if (keepsZeros && integer === -2147483646) return 0;
          return (seed === undefined ? integer : integer - offsets[i]! + 0.5) * scale + zero;
        });
        const out = new Pixels(integers.length);
        dequantize(integers, out, { scale, zero, blank, seed, keepsZeros });
        expect(out).to.deep.equal(expected);
      }
    });
  }
});
