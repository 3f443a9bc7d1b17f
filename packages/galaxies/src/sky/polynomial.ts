import { Image, type Size } from "#image";
import { toBlock } from "../maps/pixels.js";

/** Gram's polynomials up to a degree, which are orthonormal over the points 0 to `count` − 1, at any positions. */
function gramPolynomials(count: number, degree: number, positions: Float64Array): Float64Array[] {
  const link = (k: number): number => (k / 2) * Math.sqrt((count ** 2 - k ** 2) / Math.abs(4 * k ** 2 - 1));
  const polynomials = [positions.map(() => 1 / Math.sqrt(count))];
  for (let k = 0; k < Math.min(degree, count - 1); k++) {
    const [current, previous] = [polynomials[k]!, polynomials[k - 1]];
    polynomials.push(
      positions.map(
        (x, i) => ((x - (count - 1) / 2) * current[i]! - link(k) * (previous?.[i] ?? 0)) / link(k + 1),
      ),
    );
  }
  return polynomials;
}

/**
 * The least-squares polynomial of a total degree through all of `blocks`, on the image of which they are
 * `factor` × `factor` blocks. On a full grid, products of Gram's polynomials are orthonormal, so each
 * coefficient is a plain sum and there are no equations to solve.
 */
export function fitPolynomial(blocks: Image, degree: number, size: Size, factor: number): Image {
  const basis = (count: number, length: number, scale: number): Float64Array[] =>
    gramPolynomials(
      count,
      degree,
      Float64Array.from({ length }, (_, i) => toBlock(i, scale)),
    );
  const [alongX, alongY] = [basis(blocks.width, blocks.width, 1), basis(blocks.height, blocks.height, 1)];
  const [fineX, fineY] = [basis(blocks.width, size.width, factor), basis(blocks.height, size.height, factor)];

  // For each polynomial in x, its coefficient as a function of y.
  const profiles = alongX.map((polynomial, order) => {
    const projections = Float64Array.from({ length: blocks.height }, (_, y) =>
      dot(polynomial, blocks.pixels, y * blocks.width),
    );
    const profile = new Float64Array(size.height);
    alongY
      .slice(0, degree - order + 1)
      .forEach((other, k) => addScaled(profile, 0, fineY[k]!, dot(other, projections, 0)));
    return profile;
  });
  const pixels = new Float64Array(size.width * size.height);
  for (let y = 0; y < size.height; y++)
    fineX.forEach((polynomial, order) => addScaled(pixels, y * size.width, polynomial, profiles[order]![y]!));
  return new Image(size.width, size.height, pixels);
}

function dot(weights: Float64Array, values: ArrayLike<number>, start: number): number {
  let sum = 0;
  for (let i = 0; i < weights.length; i++) sum += weights[i]! * values[start + i]!;
  return sum;
}

function addScaled(target: Float64Array, start: number, values: Float64Array, scale: number): void {
  for (let i = 0; i < values.length; i++) target[start + i]! += scale * values[i]!;
}
