import { createLogger, type ConfigOverrides, type DataId } from "#core";
import { Exposure, GaussianPsf, Image, PhotoCalib, Table, Wcs, type ExposureParts, type Point } from "#image";
import { ExposureInjectTask, type DetectorInjectConfig } from "#injection";

export const logger = createLogger({ level: "silent" });
export const FWHM_PER_SIGMA = 2.3548200450309493;

/** With the zero point of `blank`, this magnitude is 1,000 counts. */
export const MAG_1000 = 17.5;

/** Zeros with a Gaussian PSF of σ = 2 pixels, calibrated for total flux, at 0.5″ a pixel. */
export function blank(side: number, parts: Partial<ExposureParts> = {}) {
  return new Exposure({
    image: new Image(side, side, new Float64Array(side * side)),
    psf: new GaussianPsf({ fwhm: 2 * FWHM_PER_SIGMA }),
    photoCalib: new PhotoCalib({ zeroPoint: 25, calibFluxRadius: Infinity }),
    wcs: Wcs.tan({ center: { ra: 30, dec: 50 }, pixel: { x: side / 2, y: side / 2 }, scaleArcsec: 0.5 }),
    gain: 1,
    ...parts,
  });
}

type Config = ConfigOverrides<DetectorInjectConfig>;

/** Injects rows, by default without noise, and lists the classes of the warnings that were raised. */
export async function inject(
  inputExposure: Exposure,
  rows: object[] | Table,
  config: Config = {},
  dataId?: DataId,
) {
  const task = new ExposureInjectTask({ config: { addNoise: false, ...config }, logger, dataId });
  const warnings: string[] = [];
  task.events.on("warning", ({ className }) => warnings.push(className));
  const injectionCatalogs = [rows instanceof Table ? rows : Table.fromRows(rows)];
  const { outputExposure, outputCatalog } = await task.run({ inputExposure, injectionCatalogs });
  return { output: outputExposure, image: outputExposure.image, catalog: outputCatalog, warnings, task };
}

/** Σ value × `weight(x, y)` over an image. */
export function sumOf({ width, pixels }: Image, weight: (x: number, y: number) => number = () => 1) {
  let sum = 0;
  for (let i = 0; i < pixels.length; i++)
    if (pixels[i] !== 0) sum += pixels[i]! * weight(i % width, Math.floor(i / width));
  return sum;
}

export function momentsOf(image: Image) {
  const total = sumOf(image);
  const mean = (of: (x: number, y: number) => number) => sumOf(image, of) / total;
  const [x, y] = [mean((x) => x), mean((_, y) => y)];
  return {
    total,
    x,
    y,
    xx: mean((u) => (u - x) ** 2),
    yy: mean((_, v) => (v - y) ** 2),
    xy: mean((u, v) => (u - x) * (v - y)),
  };
}

/** The light where `radiusOf` an offset is under `radius`, by counting sub-pixels near that rim. */
export function lightWithin(
  image: Image,
  centre: Point,
  radius: number,
  radiusOf: (dx: number, dy: number) => number = Math.hypot,
) {
  const n = 20;
  return sumOf(image, (x, y) => {
    const own = radiusOf(x - centre.x, y - centre.y);
    if (Math.abs(own - radius) > 2) return Number(own < radius);
    let inside = 0;
    for (let k = 0; k < n * n; k++) {
      const [dx, dy] = [((k % n) + 0.5) / n - 0.5, (Math.floor(k / n) + 0.5) / n - 0.5];
      if (radiusOf(x + dx - centre.x, y + dy - centre.y) < radius) inside++;
    }
    return inside / n ** 2;
  });
}
