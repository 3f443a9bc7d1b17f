import { Header, layoutOf, Mask, type Size } from "#image";
import type { HduInit } from "../fits/write.js";
import { isAllZero } from "../numeric-types.js";

const PLANE_PREFIX = "MP_";

/** The plane that each group of data-quality bits sets. */
type Meanings = readonly (readonly [plane: string, bits: number])[];
const WEBB: Meanings = [
  ["BAD", 1],
  ["SAT", 2],
];
const ANY_BIT_IS_BAD: Meanings = [["BAD", -1]];

function bitsUsedIn(pixels: Uint32Array): number {
  const step = 4096;
  let used = 0;
  for (let start = 0; start < pixels.length; start += step) {
    const part = pixels.subarray(start, start + step);
    if (!isAllZero(part)) for (let i = 0; i < part.length; i++) used |= part[i]!;
  }
  return used;
}

export function maskHdu(mask: Mask): HduInit {
  const { width, height, planes, allocatedPixels } = mask;
  // Keywords are upper case, so the comment keeps the plane's own spelling.
  const cards = Object.entries(planes).map(([name, value]) => ({
    keyword: PLANE_PREFIX + name,
    value,
    comment: name,
  }));
  const used = mask.bitsOf(Object.keys(planes)) | (allocatedPixels ? bitsUsedIn(allocatedPixels) : 0);
  const values = allocatedPixels ?? new Int16Array(width * height);
  return {
    header: new Header(cards),
    data: { values, axes: [width, height], bitpix: used >>> 15 === 0 ? 16 : 32 },
  };
}

/** A mask extension's planes. If it names none, every pixel that is not zero is bad. */
export function maskFromBits(size: Size, bits: Uint32Array | undefined, header: Header): Mask {
  const cards = header.cards.filter(
    ({ keyword, value }) => keyword.startsWith(PLANE_PREFIX) && typeof value === "number",
  );
  if (cards.length === 0) return translate(size, bits ?? new Uint32Array(), ANY_BIT_IS_BAD);
  const planes = cards.map(({ keyword, value, comment }): [string, number] => {
    const name = keyword.slice(PLANE_PREFIX.length);
    return [comment?.toUpperCase() === name ? comment : name, value as number];
  });
  return new Mask(
    size.width,
    size.height,
    bits && isAllZero(bits) ? undefined : bits,
    Object.fromEntries(planes),
  );
}

/** What an instrument's data-quality bits mean for measurements. Other 32-bit flags are taken for Webb's. */
export function maskFromQuality(
  size: Size,
  bits: Uint32Array,
  header: Header,
  bitpix: number | undefined,
): Mask {
  const { qualityBits } = layoutOf(header);
  return translate(
    size,
    bits,
    qualityBits ? Object.entries(qualityBits) : bitpix === 32 ? WEBB : ANY_BIT_IS_BAD,
  );
}

function translate({ width, height }: Size, bits: Uint32Array, meanings: Meanings): Mask {
  const mask = new Mask(width, height);
  for (const [plane, flags] of meanings) {
    const bit = mask.bit(plane);
    for (let i = 0; i < bits.length; i++) if (bits[i]! & flags) mask.pixels[i]! |= bit;
  }
  return mask;
}
