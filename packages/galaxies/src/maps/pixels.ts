import {
  clipBox,
  forEachOverlap,
  Image,
  Stamp,
  type Box,
  type Ellipse,
  type Pixels,
  type Point,
} from "#image";
import { closed } from "../ellipse.js";

/** An image of zeros, with the precision of another. */
const imageLike = ({ pixels }: Image, width: number, height: number): Image =>
  new Image(width, height, pixels instanceof Float64Array ? new Float64Array(width * height) : undefined);

const SAMPLE_SIZE = 50_000;
/** Steps of this fraction spread evenly, and never fall into step with an image's rows. */
const GOLDEN_RATIO = 0.6180339887498949;

/** The pixels of a small image, or an even sample of a large one's, taken from the same places in any image of its size. */
export function sampleOf({ pixels }: Image): Pixels {
  if (pixels.length <= 2 * SAMPLE_SIZE) return pixels;
  const [sample, stride] = [new Float64Array(SAMPLE_SIZE), pixels.length / SAMPLE_SIZE];
  for (let i = 0; i < SAMPLE_SIZE; i++)
    sample[i] = pixels[Math.floor((i + ((i * GOLDEN_RATIO) % 1)) * stride)]!;
  return sample;
}

/** A copy with NaN inside an ellipse. */
export function blanked(image: Image, ellipse: Ellipse): Image {
  const copy = image.clone();
  forEachOverlap(copy, closed(ellipse), (x, y) => copy.set(x, y, NaN), "center");
  return copy;
}

/** A copy of a box, with NaN where it leaves the image. */
export function paddedCutout(image: Image, box: Box): Image {
  const padded = imageLike(image, box.width, box.height);
  const overlap = clipBox(box, image);
  padded.pixels.fill(NaN);
  for (let y = overlap.y0; y < overlap.y0 + overlap.height && overlap.width > 0; y++) {
    const from = y * image.width + overlap.x0;
    padded.pixels.set(
      image.pixels.subarray(from, from + overlap.width),
      (y - box.y0) * box.width + overlap.x0 - box.x0,
    );
  }
  return padded;
}

/** The smallest box that holds every finite pixel; undefined if there is none. */
export function boundsOfData({ width, height, pixels }: Image): Box | undefined {
  let [left, right, bottom, top] = [width, -1, height, -1];
  for (let y = 0; y < height; y++) {
    const row = pixels.subarray(y * width, (y + 1) * width);
    const first = row.findIndex(Number.isFinite);
    if (first < 0) continue;
    [left, right] = [Math.min(left, first), Math.max(right, row.findLastIndex(Number.isFinite))];
    [bottom, top] = [Math.min(bottom, y), y];
  }
  return top < 0 ? undefined : { x0: left, y0: bottom, width: right - left + 1, height: top - bottom + 1 };
}

/** Combines `factor` × `factor` blocks, given the sum and number of the finite pixels of each. Incomplete blocks go. */
function combineBlocks(image: Image, factor: number, combine: (sum: number, count: number) => number): Image {
  const blocks = imageLike(image, Math.floor(image.width / factor), Math.floor(image.height / factor));
  const { pixels, width } = image;
  for (let row = 0; row < blocks.height; row++) {
    for (let column = 0; column < blocks.width; column++) {
      let sum = 0;
      let count = 0;
      for (let y = row * factor; y < (row + 1) * factor; y++) {
        for (let i = y * width + column * factor, end = i + factor; i < end; i++) {
          if (!Number.isFinite(pixels[i])) continue;
          sum += pixels[i]!;
          count++;
        }
      }
      blocks.pixels[row * blocks.width + column] = combine(sum, count);
    }
  }
  return blocks;
}

/** The sum of each block, which is NaN if the block lacks any pixel. */
export const sumBlocks = (image: Image, factor: number): Image =>
  combineBlocks(image, factor, (sum, count) => (count === factor ** 2 ? sum : NaN));

/** The mean of each block's finite pixels. For a factor of 1 it is the image itself. */
export const averageBlocks = (image: Image, factor: number): Image =>
  factor === 1 ? image : combineBlocks(image, factor, (sum, count) => sum / count);

/** A coordinate on an image as one on its blocks. */
export const toBlock = (coordinate: number, factor: number): number => (coordinate + 0.5) / factor - 0.5;

/** An ellipse on an image as one on its blocks, which start at `origin`. */
export const ellipseOnBlocks = (
  ellipse: Ellipse,
  factor: number,
  origin: Point = { x: 0, y: 0 },
): Ellipse => ({
  ...ellipse,
  x: toBlock(ellipse.x - origin.x, factor),
  y: toBlock(ellipse.y - origin.y, factor),
  a: ellipse.a / factor,
  b: ellipse.b / factor,
});

/** One image less another of its size. */
export function difference(image: Image, other: Image): Image {
  const result = image.clone();
  result.addStamp(new Stamp({ x0: 0, y0: 0, width: other.width, height: other.height }, other.pixels), -1);
  return result;
}
