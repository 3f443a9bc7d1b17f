/** The instructions of an IRAF line list, in the top four bits of each 16-bit word. */
const [ZEROS, SET_LEVEL, RAISE, LOWER, RUN, ZEROS_THEN_ONE, RAISE_AND_ONE, LOWER_AND_ONE] = [
  0, 1, 2, 3, 4, 5, 6, 7,
];

/** Decodes a PLIO line list: runs of zeros and of a current level. */
export function decodePlio(bytes: Buffer, out: Int32Array): void {
  const word = (index: number): number => bytes.readInt16BE(2 * index);
  const isOldStyle = word(2) > 0;
  const length = isOldStyle ? word(2) : word(4) * 2 ** 15 + word(3);
  out.fill(0);
  let [level, x] = [1, 0];
  for (let index = isOldStyle ? 3 : word(1); index < length && x < out.length; index++) {
    const operand = word(index) & 0xfff;
    switch (word(index) >> 12) {
      case ZEROS:
        x += operand;
        break;
      case SET_LEVEL:
        level = word(++index) * 2 ** 12 + operand;
        break;
      case RAISE:
        level += operand;
        break;
      case LOWER:
        level -= operand;
        break;
      case RUN:
        out.fill(level, x, (x += operand));
        break;
      case ZEROS_THEN_ONE:
        x += operand;
        if (operand > 0) out[x - 1] = level;
        break;
      case RAISE_AND_ONE:
        out[x++] = level += operand;
        break;
      case LOWER_AND_ONE:
        out[x++] = level -= operand;
        break;
      default:
        throw new RangeError("a PLIO tile has an unknown instruction");
    }
  }
}
