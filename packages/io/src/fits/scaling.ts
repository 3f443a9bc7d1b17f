import type { Header, NumericValues, Pixels } from "#image";
import { NUMERIC_TYPES, flipSignBits, typeOf, viewAs } from "../numeric-types.js";

/** How stored values become physical ones: `zero + scale × stored`, unless stored is `blank`. */
export interface Scaling {
  readonly scale: number;
  readonly zero: number;
  readonly blank: number | bigint | undefined;
}

export function scalingIn(header: Header, scale = "BSCALE", zero = "BZERO", blank = "BLANK"): Scaling {
  const marker = header.get(blank);
  return {
    // Some instruments write a scale of 0 to mean none.
    scale: header.getNumber(scale) || 1,
    zero: header.getNumber(zero) ?? 0,
    blank: typeof marker === "bigint" ? marker : header.getNumber(blank),
  };
}

/** The null marker in the form that `stored` holds its values; undefined for floats, which use NaN. */
function blankOf(stored: NumericValues, { blank }: Scaling): number | bigint | undefined {
  const { bitpix } = typeOf(stored);
  if (bitpix < 0 || blank === undefined || !Number.isInteger(Number(blank))) return undefined;
  return bitpix === 64 ? BigInt(blank) : Number(blank);
}

/** 1 for each stored value that is the null marker; undefined if none is. */
export function findNulls(stored: NumericValues, scaling: Scaling): Uint8Array | undefined {
  const blank = blankOf(stored, scaling);
  if (blank === undefined || !stored.includes(blank as never)) return undefined;
  const nulls = new Uint8Array(stored.length);
  for (let i = 0; i < stored.length; i++) if (stored[i] === blank) nulls[i] = 1;
  return nulls;
}

/** The physical values in the same memory, if they need no scaling beyond a change of signedness. */
export function unscaled(stored: NumericValues, { scale, zero }: Scaling): NumericValues | undefined {
  if (scale !== 1) return undefined;
  if (zero === 0) return stored;
  const { bitpix } = typeOf(stored);
  const type = NUMERIC_TYPES.find((other) => other.bitpix === bitpix && Number(other.zero) === zero);
  if (!type) return undefined;
  flipSignBits(stored);
  return viewAs(type, stored);
}

/** Writes physical values, with NaN for nulls. `stored` may lie at the end of `target`'s own memory. */
export function scaleInto<T extends Pixels>(target: T, stored: NumericValues, scaling: Scaling): T {
  const { scale, zero } = scaling;
  const blank = blankOf(stored, scaling);
  if (stored instanceof BigInt64Array || stored instanceof BigUint64Array) {
    // The offset is added exactly, or small unsigned values would be lost in it.
    const [exact, rest] = scale === 1 && Number.isInteger(zero) ? [BigInt(zero), 0] : [0n, zero];
    stored.forEach((value, i) => (target[i] = value === blank ? NaN : rest + scale * Number(value + exact)));
  } else if (scale !== 1 || zero !== 0 || stored.buffer !== target.buffer || typeOf(stored).bitpix > 0) {
    const marker = Number(blank ?? NaN);
    for (let i = 0; i < stored.length; i++) {
      const value = stored[i]!;
      target[i] = value === marker ? NaN : zero + scale * value;
    }
  }
  return target;
}

/** Physical values in their own type where that is exact, and otherwise as doubles with NaN for nulls. */
export function toPhysical(stored: NumericValues, scaling: Scaling): NumericValues {
  const exact = findNulls(stored, scaling) ? undefined : unscaled(stored, scaling);
  return exact ?? scaleInto(new Float64Array(stored.length), stored, scaling);
}
