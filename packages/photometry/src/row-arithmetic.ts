import { kernels, Scratch } from "#kernels";

const LANES = 4;
const FLOAT_BYTES = 4;
const storage = new Scratch(Float32Array);

/** Rows of zeros in the kernels' memory. All instances share that memory, so only the latest is valid. */
export class RowArithmetic {
  /** Each has room for `margin` values on either side. */
  readonly rows: readonly Float32Array[];

  constructor(count: number, width: number, margin: number) {
    // The kernel works in whole vectors, so it runs a little past a row's end.
    const stride = LANES * Math.ceil((width + 2 * margin) / LANES + 1);
    const all = storage.reserve(count * stride).fill(0, 0, count * stride);
    this.rows = Array.from({ length: count }, (_, i) =>
      all.subarray(i * stride + margin, i * stride + margin + width),
    );
  }

  /** `target[x] += weight × (first[x − shift] + second[x + shift])`, for three of {@link rows}. */
  addPair(
    target: Float32Array,
    first: Float32Array,
    second: Float32Array,
    shift: number,
    weight: number,
  ): void {
    const step = shift * FLOAT_BYTES;
    kernels().addPair(
      target.byteOffset,
      target.length,
      first.byteOffset - step,
      second.byteOffset + step,
      weight,
    );
  }
}
