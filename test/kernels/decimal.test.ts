import { expect } from "chai";
import { RandomStream } from "#numerics";
import { numberRows } from "../../packages/io/src/tables/number-text.js";

/** From the engine's own shortest digits. */
function plainText(value: number) {
  if (!Number.isFinite(value)) return Number.isNaN(value) ? "nan" : value > 0 ? "inf" : "-inf";
  if (Object.is(value, -0)) return "-0.0";
  if (!Number.isInteger(value)) return String(value);
  return Number.isSafeInteger(value) ? `${value}.0` : value.toExponential();
}

const random = new RandomStream(12);
const randomBits = (words: number) =>
  Uint32Array.from({ length: words }, () => random.uniform(0, 2 ** 32)).buffer;

function expectPlainTexts(values: Float64Array) {
  const texts = numberRows([values], " ");
  expect(texts).to.have.length(values.length);
  expect(texts.filter((text, i) => text !== plainText(values[i]!)).slice(0, 5)).to.deep.equal([]);
}

describe("the kernel that writes decimals", () => {
  it("spells doubles of any bits as the engine does", () =>
    expectPlainTexts(new Float64Array(randomBits(200_000))));

  it("spells each power of two and of ten, and the doubles beside it", () => {
    const twos = Array.from({ length: 2098 }, (_, i) => 2 ** (i - 1074));
    const tens = Array.from({ length: 633 }, (_, i) => Number(`1e${i - 324}`));
    const bits = new BigUint64Array(Float64Array.from([...twos, ...tens]).buffer);
    for (const step of [-1n, 0n, 1n])
      expectPlainTexts(new Float64Array(bits.map((word) => word + step).buffer));
  });

  it("spells short decimals and ties", () => {
    const short = () =>
      Number(`${Math.round(10 ** random.uniform(0, 17))}e${Math.round(random.uniform(-25, 10))}`);
    expectPlainTexts(Float64Array.from({ length: 50_000 }, short));
    expectPlainTexts(Float64Array.from({ length: 5000 }, (_, i) => 2 ** (46 + (i % 9)) + i / 16));
    expectPlainTexts(
      Float64Array.of(0, -0, NaN, Infinity, -Infinity, Number.MAX_VALUE, -0.0000012345678901234567),
    );
  });

  it("spells singles so that they read back, in no more digits than that takes", () => {
    const ordinary = Float32Array.from(
      { length: 20_000 },
      () => random.normal() * 10 ** random.uniform(-9, 9),
    );
    const digitsOf = (value: number) => value.toExponential().replace(/e.*|\D/g, "").length;
    for (const singles of [new Float32Array(randomBits(20_000)).filter(Number.isFinite), ordinary]) {
      const wrong = numberRows([singles], " ").filter((text, i) => {
        const single = singles[i]!;
        const needed = [6, 7, 8, 9].find(
          (digits) => Math.fround(Number(single.toPrecision(digits))) === single,
        )!;
        return Math.fround(Number(text)) !== single || digitsOf(Number(text)) > needed;
      });
      expect(wrong.slice(0, 5)).to.deep.equal([]);
    }
  });

  it("joins columns, and gives integers no point", () => {
    const columns = [Int32Array.of(-2147483648, 0), Float32Array.of(0.1, 3), Uint32Array.of(7, 4294967295)];
    expect(numberRows(columns, ",")).to.deep.equal(["-2147483648,0.1,7", "0,3.0,4294967295"]);
  });
});
