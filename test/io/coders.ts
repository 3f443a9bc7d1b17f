/** Bits, most significant first, padded with zeros to whole bytes. */
export function packBits(bits: string) {
  return Buffer.from((bits.match(/.{1,8}/g) ?? []).map((byte) => parseInt(byte.padEnd(8, "0"), 2)));
}

const binary = (value: number, width: number) =>
  width === 0 ? "" : BigInt.asUintN(width, BigInt(value)).toString(2).padStart(width, "0");

/** Rice coding as the FITS standard describes it, with a fixed split, or "plain" for uncoded blocks. */
export function riceCode(values: readonly number[], bytesPerPixel: number, split: number | "plain") {
  const width = 8 * bytesPerPixel;
  const [headerBits, plainHeader] = bytesPerPixel === 1 ? [3, 7] : bytesPerPixel === 2 ? [4, 15] : [5, 26];
  const folded = values.map((value, i) => {
    const step = Number(BigInt.asIntN(width, BigInt(value - values[Math.max(i - 1, 0)]!)));
    return step < 0 ? -2 * step - 1 : 2 * step;
  });
  let bits = binary(values[0]!, width);
  for (let start = 0; start < values.length; start += 32) {
    const block = folded.slice(start, start + 32);
    if (block.every((value) => value === 0)) bits += binary(0, headerBits);
    else if (split === "plain")
      bits += binary(plainHeader, headerBits) + block.map((value) => binary(value, width)).join("");
    else
      bits +=
        binary(split + 1, headerBits) +
        block.map((value) => `${"0".repeat(value / 2 ** split)}1${binary(value, split)}`).join("");
  }
  return packBits(bits);
}

/** The dither offsets of a tile, counted from 0, from the generator in the FITS standard. */
export function ditherOffsets(tile: number, count: number) {
  const randoms: number[] = [];
  for (let state = 1; randoms.length < 10_000;)
    randoms.push(Math.fround((state = (16807 * state) % 2147483647) / 2147483647));
  let offsets: number[] = [];
  for (let pass = tile; offsets.length < count; pass++)
    offsets = offsets.concat(randoms.slice(Math.floor(500 * randoms[pass % 10_000]!)));
  return offsets.slice(0, count);
}
