import type { Image } from "#image";
import { semiAxes, type Matrix } from "./matrix.js";
import type { Profile, SourceGrid } from "./profile.js";

/** In nodes: the distance between the points that make up a trail. */
const TRAIL_SPACING = 0.25;

/** A thin, uniform line. Its magnitude is that of each pixel of its length. */
export class TrailProfile implements Profile {
  readonly reach: number;
  readonly brightness: number;

  /** `angle` is in radians from +x towards +y. */
  constructor(
    private readonly length: number,
    private readonly angle: number,
  ) {
    this.reach = (length / 2) * Math.max(Math.abs(Math.cos(angle)), Math.abs(Math.sin(angle)));
    this.brightness = length;
  }

  addTo(grid: SourceGrid): void {
    const { x0, y0, width, height, oversampling } = grid;
    // No part that is further out than this can reach the grid.
    const furthest = (Math.hypot(Math.abs(x0) + width, Math.abs(y0) + height) + 4) / oversampling;
    const length = Math.min(this.length, 2 * furthest);
    const count = Math.ceil((length * oversampling) / TRAIL_SPACING);
    const [cos, sin] = [Math.cos(this.angle), Math.sin(this.angle)];
    for (let k = 0; k < count; k++) {
      const along = length * ((k + 0.5) / count - 0.5);
      grid.addPoint(along * cos, along * sin, length / this.length / count);
    }
  }
}

/** A picture, centred on the source. Its pixels that are not finite count as 0. */
export class StampProfile implements Profile {
  readonly brightness = 1;
  readonly reach: number;
  /** The sum of the picture's pixels. */
  readonly total: number = 0;

  /** `toPixels` maps the picture's pixels onto the image's. */
  constructor(
    private readonly image: Image,
    private readonly toPixels: Matrix,
  ) {
    const extent = (perX: number, perY: number): number =>
      (Math.abs(perX) * image.width + Math.abs(perY) * image.height) / 2;
    this.reach = Math.max(extent(toPixels[0], toPixels[1]), extent(toPixels[2], toPixels[3]));
    for (const value of image.pixels) if (Number.isFinite(value)) this.total += value;
  }

  addTo(grid: SourceGrid): void {
    const { width, height, pixels } = this.image;
    const [a, b, c, d] = this.toPixels;
    // A pixel larger than the image's is split, or it would be drawn as a dot.
    const parts = Math.max(Math.ceil(semiAxes(this.toPixels).major - 0.05), 1);
    for (let row = 0; row < height * parts; row++) {
      const y = (row + 0.5) / parts - height / 2;
      for (let column = 0; column < width * parts; column++) {
        const x = (column + 0.5) / parts - width / 2;
        const value = pixels[Math.floor(row / parts) * width + Math.floor(column / parts)]!;
        if (Number.isFinite(value))
          grid.addPoint(a * x + b * y, c * x + d * y, value / this.total / parts ** 2);
      }
    }
  }
}
