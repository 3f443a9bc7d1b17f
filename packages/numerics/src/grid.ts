/** A two-dimensional array of numbers. An `Image` is one. */
export interface Grid<Values extends ArrayLike<number> = ArrayLike<number>> {
  /** Number of columns. */
  readonly width: number;
  /** Number of rows. */
  readonly height: number;
  /** Row-major: element (x, y) is at `y * width + x`. */
  readonly pixels: Values;
}
