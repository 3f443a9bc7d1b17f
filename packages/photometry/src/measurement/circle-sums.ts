import { ApertureFlag, apertureSum, isOnGrid, type Exposure, type Point, type Size } from "#image";
import { inParallel } from "#kernels";
import { maskedPixels } from "../pixels.js";
import { copyPixels, Strip, stripHeightFor } from "../strips.js";

/** In pixels; and the doubles that the kernel works in. */
const [LARGEST_RADIUS, WORK_LENGTH] = [64, 1088];
/** Circles that cover less than this share of an image do not repay copying it. */
const LEAST_COVER = 0.2;

const crossesEdge = ({ x, y }: Point, radius: number, { width, height }: Size): boolean =>
  Math.min(x, y) - radius + 0.5 < 0 || x + radius + 0.5 > width || y + radius + 0.5 > height;

/** For each position in turn and each radius, four numbers: what `apertureSum` gives as `sum`, `area`, `variance` and `flags`. */
export function sumCircles(
  exposure: Exposure,
  positions: readonly Point[],
  radii: readonly number[],
): Float64Array {
  const { image, mask, variance } = exposure;
  const cover = positions.length * radii.reduce((sum, radius) => sum + (2 * radius + 1) ** 2, 0);
  const isSuited =
    cover > LEAST_COVER * image.pixels.length &&
    Math.max(...radii) <= LARGEST_RADIUS &&
    ![image, variance].some((plane) => plane?.pixels instanceof Float64Array);
  const sums = new Float64Array(4 * positions.length * radii.length);
  const planes = { mask, variance, badBits: maskedPixels(exposure).badBits };
  positions.forEach((position, i) => {
    const { x, y } = position;
    const isLeft = isSuited && isOnGrid(position, image);
    for (let k = 0, at = 4 * i * radii.length; k < radii.length; k++, at += 4) {
      const radius = radii[k]!;
      if (isLeft) {
        sums[at] = x;
        sums[at + 1] = y;
        sums[at + 2] = radius;
        sums[at + 3] = crossesEdge(position, radius, image) ? ApertureFlag.EDGE : 0;
      } else {
        const {
          sum,
          area,
          variance = NaN,
          flags,
        } = apertureSum(image, { shape: "circle", x, y, radius }, planes);
        sums.set([sum, area, variance, flags], at);
      }
    }
  });
  if (isSuited) sumByStrips(exposure, positions, radii, sums);
  return sums;
}

/** Where a position is on the image, `sums` holds each circle's x, y, radius and edge flag, which the results replace. */
function sumByStrips(
  exposure: Exposure,
  positions: readonly Point[],
  radii: readonly number[],
  sums: Float64Array,
): void {
  const { width, height, variance } = exposure;
  const reach = Math.ceil(Math.max(...radii)) + 1;
  const rows = Math.max(stripHeightFor(width), 3 * reach);
  const members = Array.from({ length: Math.ceil(height / rows) }, (): number[] => []);
  positions.forEach((position, i) => {
    if (isOnGrid(position, exposure)) members[Math.floor((position.y + 0.5) / rows)]!.push(i);
  });
  const most = members.reduce((count, { length }) => Math.max(count, length), 0);
  const tallest = Math.min(rows + 2 * reach, height);
  const length = 4 * radii.length;

  inParallel({
    kernel: "sumCircles",
    jobs: members.length,
    arrays: (take) => ({
      strip: new Strip(maskedPixels(exposure), tallest, take),
      variances: variance && take(Float32Array, tallest * width),
      circles: take(Float64Array, most * length),
      work: take(Float64Array, WORK_LENGTH),
    }),
    prepare: (job, { strip, variances, circles, work }) => {
      const [first, end] = [Math.max(job * rows - reach, 0), Math.min((job + 1) * rows + reach, height)];
      strip.load(first, end);
      if (variances) copyPixels(variance!.pixels.subarray(first * width, end * width), variances);
      let at = 0;
      for (const i of members[job]!)
        for (let k = 0; k < length; k++) circles[at++] = sums[i * length + k]! - (k % 4 === 1 ? first : 0);
      const planes = [
        strip.pixels.byteOffset,
        width,
        end - first,
        ...strip.masking,
        variances?.byteOffset ?? 0,
      ] as const;
      return [circles.byteOffset, at / 4, ...planes, work.byteOffset];
    },
    collect: (job, { circles }) => {
      let from = 0;
      for (const i of members[job]!) {
        for (let at = i * length; at < (i + 1) * length; at += 4, from += 4) {
          const hasData = circles[from + 1]! > 0;
          sums[at] = hasData ? circles[from]! : NaN;
          sums[at + 1] = circles[from + 1]!;
          sums[at + 2] = hasData && variance ? circles[from + 2]! : NaN;
          sums[at + 3]! |=
            (circles[from + 3] ? ApertureFlag.BAD_PIXEL : 0) | (hasData ? 0 : ApertureFlag.NO_DATA);
        }
      }
    },
  });
}
