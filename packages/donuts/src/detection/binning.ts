import { Image, UNUSABLE_PLANES, type Exposure } from "#image";

/** The mean of the usable pixels in each `factor` × `factor` block; NaN where there is none. */
export function binExposure({ image, mask, width, height }: Exposure, factor: number): Image {
  const binned = new Image(Math.ceil(width / factor), Math.ceil(height / factor));
  const { pixels } = image;
  const bits = mask.allocatedPixels;
  const badBits = mask.bitsOf(UNUSABLE_PLANES);
  for (let row = 0; row < binned.height; row++) {
    const top = Math.min((row + 1) * factor, height);
    for (let column = 0; column < binned.width; column++) {
      const right = Math.min((column + 1) * factor, width);
      let sum = 0;
      let count = 0;
      for (let y = row * factor; y < top; y++) {
        for (let i = y * width + column * factor, end = y * width + right; i < end; i++) {
          if (!Number.isFinite(pixels[i]) || (bits && bits[i]! & badBits)) continue;
          sum += pixels[i]!;
          count++;
        }
      }
      binned.pixels[row * binned.width + column] = sum / count;
    }
  }
  return binned;
}

/** The share of each block that a template's donut covers, on a square of side 2 `half` + 1. `factor` is odd. */
export function binTemplate(template: Image, factor: number, half: number): Image {
  const binned = new Image(2 * half + 1, 2 * half + 1);
  template.pixels.forEach((value, i) => {
    if (!(value > 0)) return;
    const x = half + Math.round(((i % template.width) - (template.width >> 1)) / factor);
    const y = half + Math.round((Math.floor(i / template.width) - (template.height >> 1)) / factor);
    binned.pixels[y * binned.width + x]! += 1 / factor ** 2;
  });
  return binned;
}
