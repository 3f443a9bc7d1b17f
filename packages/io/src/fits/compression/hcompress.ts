/** HCOMPRESS (White 1992): a Haar-like transform whose coefficients are coded bit plane by bit plane, as quadtrees. */

const HEADER_BYTES = 25;
/** Coefficients are held in doubles, since those of 32-bit pixels overflow 32 bits. */
const MAX_BIT_PLANES = 52;

/** The 2 × 2 pattern of each Huffman code, keyed by the code after a leading 1. */
// prettier-ignore
const PATTERNS = new Map([
  [0b1_000, 1], [0b1_001, 2], [0b1_010, 4], [0b1_011, 8],
  [0b1_1000, 3], [0b1_1001, 5], [0b1_1010, 10], [0b1_1011, 12], [0b1_1100, 15],
  [0b1_11010, 6], [0b1_11011, 7], [0b1_11100, 9], [0b1_11101, 11], [0b1_11110, 13],
  [0b1_111110, 0], [0b1_111111, 14],
]);

class BitReader {
  #position = 0;

  constructor(private readonly bytes: Uint8Array) {}

  read(count: number): number {
    let value = 0;
    for (const end = this.#position + count; this.#position < end; this.#position++) {
      const byte = this.bytes[this.#position >>> 3];
      if (byte === undefined) throw new RangeError("an HCOMPRESS tile ends early");
      value = (value << 1) | ((byte >> (7 - (this.#position & 7))) & 1);
    }
    return value;
  }

  readPattern(): number {
    for (let code = 0b1000 | this.read(3); ; code = (code << 1) | this.read(1)) {
      const pattern = PATTERNS.get(code);
      if (pattern !== undefined) return pattern;
    }
  }

  skipToByte(): void {
    this.#position = Math.ceil(this.#position / 8) * 8;
  }
}

const shrunk = (length: number, halvings: number): number => Math.ceil(length / 2 ** halvings);
const levelsOf = (width: number, height: number): number => 32 - Math.clz32(Math.max(width, height, 1) - 1);

export function decodeHcompress(bytes: Buffer, out: Int32Array): void {
  const [height, width, scale] = [2, 6, 10].map((offset) => bytes.readInt32BE(offset)) as [
    number,
    number,
    number,
  ];
  if (bytes.readUInt16BE(0) !== 0xdd99 || width < 1 || width * height !== out.length) {
    throw new RangeError("an HCOMPRESS tile has a wrong header");
  }
  const values = new Float64Array(out.length);
  const reader = new BitReader(bytes.subarray(HEADER_BYTES));
  const [left, top] = [shrunk(width, 1), shrunk(height, 1)];
  for (const [isLower, isRight] of [
    [0, 0],
    [0, 1],
    [1, 0],
    [1, 1],
  ] as const) {
    const planes = bytes.readUInt8(22 + isLower + isRight);
    if (planes > MAX_BIT_PLANES) throw new RangeError("an HCOMPRESS tile has too many bit planes");
    const [columns, rows] = [isRight ? width - left : left, isLower ? height - top : top];
    const corner = isLower * top * width + isRight * left;
    for (let plane = planes - 1; plane >= 0; plane--) {
      const bits = readBitPlane(reader, columns, rows);
      const weight = 2 ** plane;
      for (let y = 0, i = 0; y < rows; y++) {
        for (let x = 0; x < columns; x++) if (bits[i++]) values[corner + y * width + x]! += weight;
      }
    }
  }
  if (reader.read(4) !== 0) throw new RangeError("an HCOMPRESS tile lacks its end mark");
  reader.skipToByte();
  for (let i = 0; i < values.length; i++) if (values[i] !== 0 && reader.read(1)) values[i]! *= -1;
  values[0] = Number(bytes.readBigInt64BE(14));
  if (scale > 1) for (let i = 0; i < values.length; i++) values[i]! *= scale;
  invertTransform(values, width, height);
  out.set(values);
}

function readBitPlane(reader: BitReader, width: number, height: number): Uint8Array {
  const format = reader.read(4);
  if (format === 0) {
    const patterns = new Uint8Array(shrunk(width, 1) * shrunk(height, 1)).map(() => reader.read(4));
    return expand(patterns, width, height);
  }
  if (format !== 15) throw new RangeError("an HCOMPRESS tile has a bit plane of unknown form");
  let patterns: Uint8Array = Uint8Array.of(reader.readPattern());
  for (let level = levelsOf(width, height) - 1; level > 0; level--) {
    patterns = expand(patterns, shrunk(width, level), shrunk(height, level));
    for (let i = patterns.length - 1; i >= 0; i--) if (patterns[i]) patterns[i] = reader.readPattern();
  }
  return expand(patterns, width, height);
}

/** Spreads each pattern's four bits over 2 × 2 cells, the highest bit first. */
function expand(patterns: Uint8Array, width: number, height: number): Uint8Array {
  const cells = new Uint8Array(width * height);
  const stride = shrunk(width, 1);
  for (let y = 0, i = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      cells[i++] = (patterns[(y >> 1) * stride + (x >> 1)]! >> (3 - 2 * (y & 1) - (x & 1))) & 1;
    }
  }
  return cells;
}

/** To the nearest multiple of a power of two, with halves away from zero. */
const roundTo = (value: number, unit: number): number =>
  Math.sign(value) * Math.round(Math.abs(value) / unit) * unit;
/** The two's-complement bit of that weight. */
const bitOf = (value: number, unit: number): number => Math.floor(value / unit) & 1;

/** Each level turns a sum and three differences into 2 × 2 sums, restoring the low bits that the coder dropped. */
function invertTransform(values: Float64Array, width: number, height: number): void {
  const levels = levelsOf(width, height);
  if (levels > 0) values[0] = roundTo(values[0]!, 2 ** (levels + 1));
  for (let level = levels - 1; level >= 0; level--) {
    const [columns, rows] = [shrunk(width, level), shrunk(height, level)];
    const [left, top] = [shrunk(columns, 1), shrunk(rows, 1)];
    const source = values.slice(0, rows * width);
    const unit = 2 ** level;
    const divisor = level === 0 ? 4 : 2;
    for (let y = 0; y < top; y++) {
      for (let x = 0; x < left; x++) {
        const hasRight = 2 * x + 1 < columns;
        const hasLower = 2 * y + 1 < rows;
        const from = y * width + x;
        const cross = hasRight && hasLower ? roundTo(source[from + top * width + left]!, unit) : 0;
        const low = bitOf(cross, unit) * unit;
        let down = hasLower ? roundTo(source[from + top * width]!, 2 * unit) : 0;
        let across = hasRight ? roundTo(source[from + left]!, 2 * unit) : 0;
        down += down >= 0 ? -low : low;
        across += across >= 0 ? -low : low;
        const high = (bitOf(cross, 2 * unit) ^ bitOf(down, 2 * unit) ^ bitOf(across, 2 * unit)) * 2 * unit;
        const sum = source[from]! + (source[from]! < 0 && low === 0 ? high : low - high);

        const to = 2 * (y * width + x);
        values[to] = Math.floor((sum - down - across + cross) / divisor);
        if (hasRight) values[to + 1] = Math.floor((sum - down + across - cross) / divisor);
        if (hasLower) values[to + width] = Math.floor((sum + down - across - cross) / divisor);
        if (hasRight && hasLower)
          values[to + width + 1] = Math.floor((sum + down + across + cross) / divisor);
      }
    }
  }
}
