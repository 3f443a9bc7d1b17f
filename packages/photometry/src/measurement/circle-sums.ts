import {
  ApertureFlag,
  apertureSum,
  isOnGrid,
  type ApertureSum,
  type Exposure,
  type Point,
  type Size,
} from "#image";
import { inParallel } from "#kernels";
import { maskedPixels } from "../pixels.js";
import { copyPixels, Strip, stripHeightFor } from "../strips.js";

/** In pixels; and the doubles that the kernel works in. */
const [LARGEST_RADIUS, WORK_LENGTH] = [64, 1088];
/** Circles that cover less than this share of an image do not repay copying it. */
const LEAST_COVER = 0.2;

const crossesEdge = ({ x, y }: Point, radius: number, { width, height }: Size): boolean =>
  Math.min(x, y) - radius + 0.5 < 0 || x + radius + 0.5 > width || y + radius + 0.5 > height;

/** What `apertureSum` gives for each radius around each position. Many circles are summed a strip at a time, in a kernel. */
export function sumCircles(
  exposure: Exposure,
  positions: readonly Point[],
  radii: readonly number[],
): ApertureSum[][] {
  const { image, mask, variance } = exposure;
  const cover = positions.length * radii.reduce((sum, radius) => sum + (2 * radius + 1) ** 2, 0);
  const isSuited =
    cover > LEAST_COVER * image.pixels.length &&
    Math.max(...radii) <= LARGEST_RADIUS &&
    ![image, variance].some((plane) => plane?.pixels instanceof Float64Array);
  const sums = isSuited ? sumByStrips(exposure, positions, radii) : [];
  const planes = { mask, variance, badBits: maskedPixels(exposure).badBits };
  return positions.map(
    ({ x, y }, i) =>
      sums[i] ?? radii.map((radius) => apertureSum(image, { shape: "circle", x, y, radius }, planes)),
  );
}

/** It leaves out the positions that are off the image. */
function sumByStrips(
  exposure: Exposure,
  positions: readonly Point[],
  radii: readonly number[],
): (ApertureSum[] | undefined)[] {
  const { width, height, variance } = exposure;
  const reach = Math.ceil(Math.max(...radii)) + 1;
  const rows = Math.max(stripHeightFor(width), 3 * reach);
  const members = Array.from({ length: Math.ceil(height / rows) }, (): number[] => []);
  positions.forEach((position, i) => {
    if (isOnGrid(position, exposure)) members[Math.floor((position.y + 0.5) / rows)]!.push(i);
  });
  const most = members.reduce((count, { length }) => Math.max(count, length), 0);
  const tallest = Math.min(rows + 2 * reach, height);
  const sums = new Array<ApertureSum[] | undefined>(positions.length).fill(undefined);

  inParallel({
    kernel: "sumCircles",
    jobs: members.length,
    arrays: (take) => ({
      strip: new Strip(maskedPixels(exposure), tallest, take),
      variances: variance && take(Float32Array, tallest * width),
      circles: take(Float64Array, 4 * most * radii.length),
      work: take(Float64Array, WORK_LENGTH),
    }),
    prepare: (job, { strip, variances, circles, work }) => {
      const [first, end] = [Math.max(job * rows - reach, 0), Math.min((job + 1) * rows + reach, height)];
      strip.load(first, end);
      if (variances) copyPixels(variance!.pixels.subarray(first * width, end * width), variances);
      let at = 0;
      for (const i of members[job]!) {
        for (const radius of radii) {
          circles[at] = positions[i]!.x;
          circles[at + 1] = positions[i]!.y - first;
          circles[at + 2] = radius;
          at += 4;
        }
      }
      const planes = [
        strip.pixels.byteOffset,
        width,
        end - first,
        ...strip.masking,
        variances?.byteOffset ?? 0,
      ] as const;
      return [circles.byteOffset, at / 4, ...planes, work.byteOffset];
    },
    collect: (job, { circles }) =>
      members[job]!.forEach((i, n) => {
        sums[i] = radii.map((radius, k) => {
          const at = 4 * (n * radii.length + k);
          const area = circles[at + 1]!;
          const flags =
            (crossesEdge(positions[i]!, radius, exposure) ? ApertureFlag.EDGE : 0) |
            (circles[at + 3] ? ApertureFlag.BAD_PIXEL : 0) |
            (area > 0 ? 0 : ApertureFlag.NO_DATA);
          const sum = area > 0 ? circles[at]! : NaN;
          return { sum, area, flags, variance: variance && area > 0 ? circles[at + 2]! : NaN };
        });
      }),
  });
  return sums;
}
