import { InputError } from "#core";
import type { Box, Size } from "./geometry.js";

type Plane = Float32Array | Float64Array | Uint32Array;

export function checkPlaneSize({ width, height }: Size, length = width * height): void {
  if (!Number.isInteger(width) || !Number.isInteger(height) || width < 0 || height < 0) {
    throw new InputError(`A width and height must be whole numbers of pixels, not ${width} × ${height}.`);
  }
  if (length !== width * height) {
    throw new InputError(`A ${width} × ${height} plane needs ${width * height} values, not ${length}.`);
  }
}

export function checkBoxInside({ x0, y0, width, height }: Box, grid: Size): void {
  const isWhole = [x0, y0, width, height].every((value) => Number.isInteger(value) && value >= 0);
  if (isWhole && x0 + width <= grid.width && y0 + height <= grid.height) return;
  throw new InputError(
    `The ${width} × ${height} box at (${x0}, ${y0}) is not whole pixels of the ` +
      `${grid.width} × ${grid.height} image. Round it, and trim it with clipBox.`,
  );
}

/** A copy of one rectangle of a row-major plane, in an array of the same type. */
export function cropPlane<P extends Plane>(plane: P, grid: Size, box: Box): P {
  checkBoxInside(box, grid);
  const cropped = new (plane.constructor as new (length: number) => P)(box.width * box.height);
  for (let row = 0; row < box.height; row++) {
    const start = (box.y0 + row) * grid.width + box.x0;
    cropped.set(plane.subarray(start, start + box.width), row * box.width);
  }
  return cropped;
}
