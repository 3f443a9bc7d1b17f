/** A position in pixels. The first pixel's centre is (0, 0); subtract 1 from FITS coordinates. */
export interface Point {
  /** Column, along NAXIS1. */
  readonly x: number;
  /** Row. */
  readonly y: number;
}

/** The dimensions of a pixel grid. */
export interface Size {
  /** Number of columns. */
  readonly width: number;
  /** Number of rows. */
  readonly height: number;
}

/** A rectangle of whole pixels. */
export interface Box extends Size {
  /** First column. */
  readonly x0: number;
  /** First row. */
  readonly y0: number;
}

/** The square that reaches `halfSize` pixels each way from the pixel nearest to `centre`. */
export function boxAround(centre: Point, halfSize: number): Box {
  const side = 2 * halfSize + 1;
  return {
    x0: Math.round(centre.x) - halfSize,
    y0: Math.round(centre.y) - halfSize,
    width: side,
    height: side,
  };
}

/** The part of `box` that lies on a grid. Its width or height is 0 when there is none. */
export function clipBox(box: Box, grid: Size): Box {
  const x0 = Math.max(box.x0, 0);
  const y0 = Math.max(box.y0, 0);
  return {
    x0,
    y0,
    width: Math.max(Math.min(box.x0 + box.width, grid.width) - x0, 0),
    height: Math.max(Math.min(box.y0 + box.height, grid.height) - y0, 0),
  };
}

/** Whether `point` falls on one of the grid's pixels. */
export function isOnGrid({ x, y }: Point, { width, height }: Size): boolean {
  return x >= -0.5 && y >= -0.5 && x < width - 0.5 && y < height - 0.5;
}
