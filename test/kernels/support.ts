import { expect } from "chai";
import { Exposure, Image } from "#image";
import { Scratch, type Take } from "#kernels";
import type { RandomStream } from "#numerics";

/** Copies of arrays in the kernels' memory. */
export function floats(values: ArrayLike<number>) {
  const copy = new Scratch(Float32Array).reserve(values.length);
  copy.set(values);
  return copy;
}

export function doubles(values: ArrayLike<number>) {
  const copy = new Scratch(Float64Array).reserve(values.length);
  copy.set(values);
  return copy;
}

export const takeForGood: Take = (Type, length) => {
  const { buffer, byteOffset } = new Scratch(Uint8Array).reserve(length * Type.BYTES_PER_ELEMENT);
  return new Type(buffer as SharedArrayBuffer, byteOffset, length);
};

export const range = (count: number) => Array.from({ length: count }, (_, i) => i);
export const total = (values: readonly number[]) => values.reduce((sum, value) => sum + value, 0);

/** Numbers that single precision holds exactly. */
export const noise = (random: RandomStream, count: number, mean = 0, sigma = 1) =>
  range(count).map(() => Math.fround(mean + sigma * random.normal()));

export function expectAllClose(actual: ArrayLike<number>, expected: ArrayLike<number>, tolerance: number) {
  expect(actual.length).to.equal(expected.length);
  const wrong = range(actual.length).find(
    (i) => !Object.is(actual[i], expected[i]) && !(Math.abs(actual[i]! - expected[i]!) <= tolerance),
  );
  expect(wrong, `${actual[wrong!]} for ${expected[wrong!]}`).to.equal(undefined);
}

/** Noise with a NaN, an infinity or a masked outlier in about one pixel of 30, and a variance. */
export function flawedExposure(random: RandomStream, width: number, height: number, mean = 0, sigma = 1) {
  const planeOf = (values: number[]) => new Image(width, height, Float32Array.from(values));
  const exposure = new Exposure({
    image: planeOf(noise(random, width * height, mean, sigma)),
    variance: planeOf(range(width * height).map(() => sigma ** 2 * random.uniform(0.8, 1.2))),
  });
  for (const k of range(Math.floor((width * height) / 30))) {
    const [x, y] = [Math.floor(random.uniform(0, width)), Math.floor(random.uniform(0, height))];
    exposure.image.set(x, y, [NaN, Infinity, 1e6][k % 3]!);
    if (k % 3 === 2) exposure.mask.set(x, y, "BAD");
  }
  return exposure;
}
