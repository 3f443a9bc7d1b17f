import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { createLogger, runPipeline } from "skytask";
import { locateTarget, planGalaxies, type GalaxiesOptions } from "skytask/galaxies";
import { Exposure, Header, Image, Wcs } from "skytask/image";
import { readTable, writeFits } from "skytask/io";
import { convolve, RandomStream } from "skytask/numerics";
import { temporaryFolder } from "../support/files.js";

export const POSITION = { ra: 150, dec: 30 };
export const quiet = { logger: createLogger({ level: "silent" }) };
export const ANNULUS = { inner: 1.25, outer: 1.601 };

/** Surface brightness at so many arcseconds west and north of the source. */
export type Light = (west: number, north: number) => number;

/** The radius along the major axis of an ellipse, whose angle is in degrees from west towards north. */
export function ellipticalRadius(west: number, north: number, ratio: number, angle: number) {
  const [cos, sin] = [Math.cos((angle * Math.PI) / 180), Math.sin((angle * Math.PI) / 180)];
  return Math.hypot(west * cos + north * sin, ratio * (north * cos - west * sin));
}

/** A Sérsic profile of a total flux. Its integral is 2πn Γ(2n) h² / ratio, so 2n must be whole. */
export function sersic({ flux = 1000, scale = 6, index = 1, ratio = 1.6, angle = 30 } = {}): Light {
  let gamma = 1;
  for (let k = 2; k < 2 * index; k++) gamma *= k;
  const peak = (flux * ratio) / (2 * Math.PI * index * gamma * scale ** 2);
  return (west, north) =>
    peak * Math.exp(-((ellipticalRadius(west, north, ratio, angle) / scale) ** (1 / index)));
}

export function star(flux: number, west0: number, north0: number, fwhm: number): Light {
  const variance = (fwhm / 2.3548) ** 2;
  return (west, north) =>
    (flux / (2 * Math.PI * variance)) *
    Math.exp(-((west - west0) ** 2 + (north - north0) ** 2) / (2 * variance));
}

export function gaussianKernel(sigma: number) {
  const reach = Math.ceil(4 * sigma);
  const side = 2 * reach + 1;
  const profile = star(1, reach, reach, 2.3548 * sigma);
  return new Image(
    side,
    side,
    Float64Array.from({ length: side * side }, (_, i) => profile(i % side, Math.floor(i / side))),
  );
}

export const blurred = (image: Image, sigma: number) =>
  new Image(image.width, image.height, convolve(image, gaussianKernel(sigma)).pixels);

/** A square map centred on the source. `rotation` turns north from +y towards −x, and `mirror` puts east on the right. */
export function makeMap(
  lights: Light[],
  { size = 121, pixel = 2, noise = 0, seed = 0, rotation = 0, mirror = false } = {},
) {
  const middle = (size - 1) / 2;
  const [cos, sin] = [Math.cos((rotation * Math.PI) / 180), Math.sin((rotation * Math.PI) / 180)];
  const [westPerX, westPerY, northPerX, northPerY] = [mirror ? -cos : cos, sin, mirror ? sin : -sin, cos].map(
    (step) => step * pixel,
  ) as [number, number, number, number];
  const random = new RandomStream("map", seed);
  const image = new Image(size, size, new Float64Array(size * size));
  for (let i = 0; i < size * size; i++) {
    const [x, y] = [(i % size) - middle, Math.floor(i / size) - middle];
    let sum = 0;
    for (const light of lights) sum += light(westPerX * x + westPerY * y, northPerX * x + northPerY * y);
    image.pixels[i] = sum * pixel ** 2 + noise * random.normal();
  }
  const header = new Header({
    CTYPE1: "RA---TAN",
    CTYPE2: "DEC--TAN",
    CRVAL1: POSITION.ra,
    CRVAL2: POSITION.dec,
    CRPIX1: middle + 1,
    CRPIX2: middle + 1,
    CD1_1: -westPerX / 3600,
    CD1_2: -westPerY / 3600,
    CD2_1: northPerX / 3600,
    CD2_2: northPerY / 3600,
  });
  return new Exposure({ image, wcs: Wcs.fromHeader(header) });
}

export const targetOn = (map: Exposure, beamArcsec = 5) => locateTarget(map, POSITION, beamArcsec);

export const writeMap = (path: string, { image, wcs, header }: Exposure) =>
  writeFits(path, [{ data: image, header: wcs?.toHeader(header) ?? header }]);

type Row = Record<string, string | number | undefined>;

export function csv(rows: Row[]) {
  const names = [...new Set(rows.flatMap((row) => Object.keys(row)))];
  return [names, ...rows.map((row) => names.map((name) => row[name] ?? ""))]
    .map((cells) => cells.join(","))
    .join("\n");
}

/** A folder of maps, by file name, and tables whose rows need only say what is unusual. */
export async function makeSurvey(
  maps: Record<string, Exposure>,
  sources: Row[],
  bands: Row[],
  apertures?: Row[],
) {
  const folder = temporaryFolder();
  for (const [name, map] of Object.entries(maps)) await writeMap(join(folder, name), map);
  const write = (name: string, rows: Row[], usual: Row) => {
    writeFileSync(join(folder, name), csv(rows.map((row) => ({ ...usual, ...row }))));
    return join(folder, name);
  };
  const setSources = (rows: Row[]) => write("sources.csv", rows, { name: "G", ...POSITION });
  const setBands = (rows: Row[]) =>
    write("bands.csv", rows, {
      band_name: "A",
      band_dir: ".",
      calib_error: 0.05,
      beam_arcsec: 5,
      consider_aperture: "True",
      remove_stars: "False",
    });
  const options = {
    sources: setSources(sources),
    bands: setBands(bands),
    apertures:
      apertures &&
      write("apertures.csv", apertures, { name: "G", semimaj_arcsec: 45, axial_ratio: 1.6, pos_angle: 30 }),
    out: join(folder, "out"),
    thumbnails: false,
  };
  const run = (more: Partial<GalaxiesOptions> = {}, overrides: string[] = []) =>
    runGalaxies({ ...options, ...more }, overrides);
  return { folder, options, setSources, setBands, run };
}

export async function runGalaxies(options: GalaxiesOptions, overrides: string[] = []) {
  const { pipeline, files, out } = await planGalaxies(options);
  for (const override of overrides) pipeline.addConfigOverride(override);
  const result = await runPipeline(pipeline, { files, out, jobs: 1, ...quiet });
  const rowsOf = async (name: string) =>
    (await readTable(join(out, name))).rows() as Record<string, number>[];
  const titlesOf = (quanta: typeof result.quanta) =>
    quanta.map(({ label, dataId }) => `${label} ${result.titleOf(dataId)}`.trim()).sort();
  return {
    ...result,
    fluxes: () => rowsOf("Photom_Table.csv"),
    apertures: () => rowsOf("Aperture_Table.csv"),
    details: () => rowsOf("photometry_details/photometry_details.ecsv"),
    computed: titlesOf(result.quanta.filter(({ status }) => status === "succeeded")),
    warned: result.quanta
      .flatMap(({ dataId, warnings }) =>
        warnings.map(({ className }) => `${className} ${result.titleOf(dataId)}`.trim()),
      )
      .sort(),
  };
}
