import type { Image } from "#image";
import { interpolateBilinear } from "#numerics";

const NODES = 25;

/** A smooth image as a small square of samples that reaches its corners. It spares storing each cleaned map. */
export function sketch(image: Image): number[] {
  const place = (node: number, length: number): number => (node * (length - 1)) / (NODES - 1);
  return Array.from({ length: NODES ** 2 }, (_, i) =>
    interpolateBilinear(image, place(i % NODES, image.width), place(Math.floor(i / NODES), image.height)),
  );
}

/** Gives the value at any pixel of the image that was sketched, which had the size of `image`. */
export function fromSketch(
  samples: readonly number[],
  { width, height }: Image,
): (x: number, y: number) => number {
  const side = Math.sqrt(samples.length);
  const grid = { width: side, height: side, pixels: Float64Array.from(samples) };
  const node = (pixel: number, length: number): number =>
    Math.min(Math.max(pixel / (length - 1 || 1), 0), 1) * (side - 1);
  return (x, y) => interpolateBilinear(grid, node(x, width), node(y, height));
}
