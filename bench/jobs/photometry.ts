import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { createLogger } from "skytask";
import { apertureSum, MoffatPsf, type Exposure } from "skytask/image";
import { readTable, writeFits } from "skytask/io";
import { median, RandomStream } from "skytask/numerics";
import {
  DetectSourcesTask,
  PsfFluxTask,
  simulateStarField,
  SubtractBackgroundTask,
} from "skytask/photometry";
import {
  checkAgreement,
  measureProcess,
  medianSeconds,
  peerScript,
  PYTHON,
  requireProgram,
  requirePython,
  runPeer,
  scratchFolder,
  SKYTASK,
  type BenchRow,
} from "../harness.js";

const SIDE = 4096;
const STARS = 10_000;
const APERTURES = 100_000;
const logger = createLogger({ level: "silent" });

type Usage = ReturnType<typeof measureProcess>;
type SepSteps = Record<"apertures" | "background" | "detection", { seconds: number; answer: number }>;

const isNear = (a: number, b: number, tolerance: number): boolean => Math.abs(a / b - 1) <= tolerance;

/** A star field with `share` of the full frame's pixels and stars, as a plain FITS file. */
async function makeFrame(share: number): Promise<{ exposure: Exposure; path: string }> {
  const { exposure } = simulateStarField({
    width: Math.round(SIDE * Math.sqrt(share)),
    stars: STARS * share,
  });
  const path = join(scratchFolder(), "frame.fits");
  await writeFits(path, [{ header: exposure.wcs!.toHeader(exposure.header), data: exposure.image }]);
  return { exposure, path };
}

async function stepsBesideSep(exposure: Exposure, path: string): Promise<BenchRow[]> {
  const random = new RandomStream("apertures");
  const centres = Float64Array.from({ length: 2 * APERTURES }, () => random.uniform(13, SIDE - 14));
  const centresPath = join(scratchFolder(), "centres.f64");
  writeFileSync(centresPath, centres);
  const sep = runPeer("sep_steps.py", [path, centresPath]) as SepSteps;

  const sumApertures = (): number => {
    let total = 0;
    for (let i = 0; i < centres.length; i += 2) {
      total += apertureSum(exposure.image, {
        shape: "circle",
        x: centres[i]!,
        y: centres[i + 1]!,
        radius: 12,
      }).sum;
    }
    return total;
  };
  const sky = new SubtractBackgroundTask({ logger });
  const detection = new DetectSourcesTask({ logger });
  const { subtracted, background } = sky.run(exposure);
  const flat = subtracted.with({ variance: background.toVariance() });
  checkAgreement(isNear(sumApertures(), sep.apertures.answer, 1e-7), "the aperture sums");
  checkAgreement(isNear(background.medianLevel, sep.background.answer, 0.005), "the sky level");
  checkAgreement(isNear(detection.run(flat).detections.length, sep.detection.answer, 0.05), "the detections");

  const row = async (
    job: string,
    work: () => unknown,
    step: keyof SepSteps,
    limit: number,
  ): Promise<BenchRow> => ({
    job,
    ours: await medianSeconds(work),
    peer: "sep",
    theirs: sep[step].seconds,
    unit: "s",
    limit,
  });
  return [
    await row("100,000 exact apertures of radius 12", sumApertures, "apertures", 0.8),
    await row("Background model and subtraction", () => sky.run(exposure), "background", 1.5),
    await row("Detection", () => detection.run(flat), "detection", 1.5),
  ];
}

/** The median usage of three processes, each of which must write about `stars` rows into a new folder. */
async function measureCatalogue(
  stars: number,
  table: string,
  start: (folder: string) => Usage,
): Promise<Usage> {
  const usages: Usage[] = [];
  for (let repeat = 0; repeat < 3; repeat++) {
    const folder = scratchFolder();
    usages.push(start(folder));
    const { length } = await readTable(join(folder, table));
    checkAgreement(isNear(length, stars, 0.1), `${table} has ${length} rows for ${stars} stars`);
  }
  return {
    seconds: median(usages.map(({ seconds }) => seconds)),
    megabytes: median(usages.map(({ megabytes }) => megabytes)),
  };
}

const runSkytask = (path: string, stars: number): Promise<Usage> =>
  measureCatalogue(stars, "sources/frame.ecsv", (folder) =>
    measureProcess(process.execPath, [SKYTASK, "run", "photometry", path, "--out", folder]),
  );

const runPhotutils = (path: string): Promise<Usage> =>
  measureCatalogue(STARS, "photutils.ecsv", (folder) =>
    measureProcess(PYTHON, [peerScript("photutils_photometry.py"), path, join(folder, "photutils.ecsv")]),
  );

const runSourceExtractor = (path: string): Promise<Usage> =>
  measureCatalogue(STARS, "test.cat", (cwd) => {
    const columns = [
      "XWIN_IMAGE",
      "YWIN_IMAGE",
      "FLUX_APER(3)",
      "FLUXERR_APER(3)",
      "A_IMAGE",
      "B_IMAGE",
      "FLAGS",
    ];
    writeFileSync(join(cwd, "default.param"), `${columns.join("\n")}\n`);
    writeFileSync(join(cwd, "default.conv"), "CONV NORM\n1 2 1\n2 4 2\n1 2 1\n");
    return measureProcess(
      "source-extractor",
      [path, "-PHOT_APERTURES", "6,12,24", "-VERBOSE_TYPE", "QUIET"],
      { cwd },
    );
  });

async function wholeRuns(path: string): Promise<BenchRow[]> {
  const ours = await runSkytask(path, STARS);
  const tenth = await runSkytask((await makeFrame(0.1)).path, STARS / 10);
  const job = "skytask run photometry";
  const time = { job, ours: ours.seconds, unit: "s" } as const;
  const memory = { job: `${job}, peak memory`, ours: ours.megabytes, unit: "MB" } as const;
  const smaller = "a tenth of the pixels and stars";
  return [
    { ...time, peer: "photutils", theirs: (await runPhotutils(path)).seconds, limit: 0.7 },
    { ...time, peer: "Source Extractor", theirs: (await runSourceExtractor(path)).seconds },
    { ...time, peer: smaller, theirs: tenth.seconds, limit: 12 },
    { ...memory, peer: "the frame's size", theirs: (4 * SIDE ** 2) / 2 ** 20, limit: 10 },
    { ...memory, peer: smaller, theirs: tenth.megabytes, limit: 12 },
  ];
}

/** At one star in 40 pixels nearly all touch, so a fit that solved each group as a whole would be quadratic. */
async function crowdedFit(): Promise<BenchRow> {
  const secondsFor = (stars: number): Promise<number> => {
    const { exposure, truth } = simulateStarField({
      width: Math.round(Math.sqrt(40 * stars)),
      stars,
      sky: 200,
    });
    const image = exposure.image.clone();
    image.pixels.set(image.pixels.map((value) => value - 200));
    const ready = exposure.with({
      image,
      variance: exposure.image,
      psf: new MoffatPsf({ fwhm: 3.1, halfSize: 20 }),
    });
    const ys = truth.numbers("y");
    const positions = Array.from(truth.numbers("x"), (x, row) => ({ x, y: ys[row]! }));
    return medianSeconds(() => new PsfFluxTask({ logger }).run(ready, positions), 3);
  };
  return {
    job: "Joint PSF fit of 3,000 overlapping stars",
    ours: await secondsFor(3000),
    peer: "300, as crowded",
    theirs: await secondsFor(300),
    unit: "s",
    limit: 12,
  };
}

/** Photometry of a 4096² frame with 10,000 stars. */
export async function run(): Promise<BenchRow[]> {
  requirePython("sep", "astropy", "photutils");
  requireProgram("source-extractor");
  const { exposure, path } = await makeFrame(1);
  return [...(await stepsBesideSep(exposure, path)), ...(await wholeRuns(path)), await crowdedFit()];
}
