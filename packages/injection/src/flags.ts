/** The bits of `injection_flag`. A row with any of them is not drawn. */
export const InjectionFlag = {
  /** The magnitude is missing or not finite, or so bright that no pixel could hold it. */
  MAG_BAD: 1,
  /** The source type is not supported. */
  TYPE_UNKNOWN: 2,
  /** The Sérsic index is at most 0.3, or at least 6.2. */
  SERSIC_EXTREME: 4,
  /** The drawing box misses the image. */
  NO_OVERLAP: 8,
  /** The part of the box that is on the image is too large to convolve. */
  FFT_SIZE_ERROR: 16,
  /** No PSF is available. */
  PSF_COMPUTE_ERROR: 32,
} as const;

/** Each flag's bit number, as a table's metadata lists them. */
export const FLAG_BIT_NUMBERS = Object.fromEntries(
  Object.entries(InjectionFlag).map(([name, value]) => [name, Math.log2(value)]),
);

/** Such as `2 MAG_BAD, 1 NO_OVERLAP`; empty if nothing is flagged. */
export function describeFlags(flags: readonly number[]): string {
  return Object.entries(InjectionFlag)
    .map(([name, bit]) => ({ name, count: flags.filter((value) => value & bit).length }))
    .filter(({ count }) => count > 0)
    .map(({ name, count }) => `${count} ${name}`)
    .join(", ");
}
