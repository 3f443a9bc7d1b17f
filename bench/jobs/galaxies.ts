import { existsSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Image, Wcs } from "skytask/image";
import { readTable, writeFits } from "skytask/io";
import { RandomStream } from "skytask/numerics";
import {
  checkAgreement,
  measureProcess,
  median,
  peerScript,
  PYTHON,
  requirePython,
  scratchFolder,
  SKYTASK,
  type BenchRow,
} from "../harness.js";

const CENTRE = { ra: 150, dec: 2 };
const FLUX = 1000;
const BAND_COLUMNS = "band_name,band_dir,calib_error,beam_arcsec,remove_stars,beam_correction";

/** The sizes, pixels and beams of the maps of NGC 5584. */
const BANDS = [
  { name: "A", side: 562, pixel: 3.2, beam: 5.3, settings: "True,False" },
  { name: "B", side: 727, pixel: 1.375, beam: 6.5, settings: "True,True" },
  { name: "C", side: 601, pixel: 3, beam: 10, settings: "False,True" },
  { name: "D", side: 601, pixel: 6, beam: 18, settings: "False,psf.fits.gz" },
];

interface Survey {
  readonly folder: string;
  readonly images: readonly string[];
}

async function writeImage(
  path: string,
  side: number,
  scaleArcsec: number,
  valueAt: (x: number, y: number) => number,
): Promise<string> {
  const middle = (side - 1) / 2;
  const pixels = Float32Array.from({ length: side * side }, (_, i) =>
    valueAt(((i % side) - middle) * scaleArcsec, (Math.floor(i / side) - middle) * scaleArcsec),
  );
  const header = Wcs.tan({ center: CENTRE, pixel: { x: middle, y: middle }, scaleArcsec }).toHeader();
  await writeFits(path, [{ data: new Image(side, side, pixels), header }]);
  return path;
}

/** Exponential discs, each on maps of its own, whose sides are a fraction of the real ones'. */
async function simulate(count: number, bands: typeof BANDS, zoom: number): Promise<Survey> {
  const [folder, random, length] = [scratchFolder(), new RandomStream("galaxies"), 20 * zoom];
  const names = Array.from({ length: count }, (_, i) => `G${i}`);
  const images = [
    await writeImage(join(folder, "psf.fits.gz"), 601, 1, (x, y) => (1 + (x * x + y * y) / 200) ** -2.5),
  ];
  for (const name of names) {
    for (const band of bands) {
      const peak = (1.4 * FLUX * band.pixel ** 2) / (2 * Math.PI * length ** 2);
      const valueAt = (x: number, y: number): number =>
        peak * (Math.exp(-Math.hypot(1.4 * x, y) / length) + random.normal(0, 0.005));
      images.push(
        await writeImage(
          join(folder, `${name}_${band.name}.fits.gz`),
          Math.round(band.side * zoom),
          band.pixel,
          valueAt,
        ),
      );
    }
  }
  const write = (name: string, header: string, rows: string[]): void =>
    writeFileSync(join(folder, name), [header, ...rows].join("\n"));
  write(
    "sources.csv",
    "name,ra,dec",
    names.map((name) => `${name},${CENTRE.ra},${CENTRE.dec}`),
  );
  write(
    "bands.csv",
    BAND_COLUMNS,
    bands.map(({ name, beam, settings }) => `${name},.,0.05,${beam},${settings}`),
  );
  return { folder, images };
}

/** NGC 5584, if the reference data are at hand. */
function realSurvey(): Survey | undefined {
  const folder = join(process.env.SKYTASK_REFERENCE_DATA ?? "", "galaxies");
  if (!existsSync(join(folder, "bands.csv"))) return undefined;
  const images = ["maps", "beams"].flatMap((part) =>
    readdirSync(join(folder, part)).map((name) => join(folder, part, name)),
  );
  return { folder, images };
}

/** Runs the whole command into a new folder, and checks one band's fluxes. */
async function measure(
  { folder }: Survey,
  band: string,
  flux: number,
  ...flags: string[]
): Promise<ReturnType<typeof measureProcess>> {
  const out = scratchFolder();
  const tables = ["--sources", join(folder, "sources.csv"), "--bands", join(folder, "bands.csv")];
  const cost = measureProcess(process.execPath, [SKYTASK, "galaxies", ...tables, "--out", out, ...flags]);
  const fluxes = (await readTable(join(out, "Photom_Table.csv"))).numbers(band);
  checkAgreement(
    fluxes.every((each) => Math.abs(each / flux - 1) < 0.07),
    `the fluxes in ${band}`,
  );
  return cost;
}

async function fourBands(): Promise<BenchRow> {
  const real = realSurvey();
  const survey = real ?? (await simulate(1, BANDS, 1));
  const [ours, theirs]: [number[], number[]] = [[], []];
  for (let repeat = 0; repeat < 3; repeat++) {
    ours.push((await (real ? measure(survey, "SPIRE_250", 6.09) : measure(survey, "A", FLUX))).seconds);
    theirs.push(measureProcess(PYTHON, [peerScript("read_maps.py"), ...survey.images]).seconds);
  }
  const job = `skytask galaxies on ${real ? "NGC 5584" : "a simulated galaxy"}, four bands`;
  return {
    job,
    ours: median(ours),
    peer: "astropy reading the five files",
    theirs: median(theirs),
    unit: "s",
    limit: 15,
  };
}

/** Four times the sources may cost four times as much. */
async function growth(): Promise<BenchRow[]> {
  const costOf = async (count: number): ReturnType<typeof measure> =>
    measure(await simulate(count, BANDS.slice(0, 2), 0.25), "A", FLUX, "-j", "1");
  const [few, many] = [await costOf(8), await costOf(32)];
  const peer = "8 galaxies";
  return [
    {
      job: "skytask galaxies on 32 galaxies",
      ours: many.seconds,
      peer,
      theirs: few.seconds,
      unit: "s",
      limit: 4,
    },
    {
      job: "skytask galaxies on 32 galaxies, memory",
      ours: many.megabytes,
      peer,
      theirs: few.megabytes,
      unit: "MB",
      limit: 4,
    },
  ];
}

export async function run(): Promise<BenchRow[]> {
  requirePython("astropy");
  return [await fourBands(), ...(await growth())];
}
