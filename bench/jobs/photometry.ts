import { readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createLogger } from "skytask";
import { MoffatPsf, type Exposure } from "skytask/image";
import { readTable, writeFits } from "skytask/io";
import { median, RandomStream } from "skytask/numerics";
import {
  AperturePhotometryTask,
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
  run as runProgram,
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
/** A program that writes a catalogue of about `stars` rows into the folder that it is started for. */
interface Contender {
  readonly stars: number;
  readonly table: string;
  readonly start: (folder: string) => Usage;
}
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

  const positions = Array.from({ length: APERTURES }, (_, i) => ({
    x: centres[2 * i]!,
    y: centres[2 * i + 1]!,
  }));
  const apertures = new AperturePhotometryTask({ logger, config: { radii: [12] } });
  const sumApertures = (): number =>
    apertures.run(exposure, positions).reduce((sum, { fluxes }) => sum + fluxes[0]!, 0);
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
    await row("100,000 exact apertures of radius 12", sumApertures, "apertures", 0.3),
    await row("Background model and subtraction", () => sky.run(exposure), "background", 0.5),
    await row("Detection", () => detection.run(flat), "detection", 0.35),
  ];
}

/** Source Extractor's catalogues have a line for each row, and may have no names. */
async function rowsIn(path: string): Promise<number> {
  return path.endsWith(".cat")
    ? readFileSync(path, "utf8").match(/^ *\d/gm)!.length
    : (await readTable(path)).length;
}

/** The median usage of each, with its last folder. They take turns, so that the machine's drift affects all alike. */
async function measureInTurns<Name extends string>(
  contenders: Record<Name, Contender>,
): Promise<Record<Name, Usage & { folder: string }>> {
  const runs = Object.entries<Contender>(contenders).map(([name, each]) => ({
    name,
    ...each,
    usages: [] as Usage[],
    folder: "",
  }));
  for (let repeat = 0; repeat < 5; repeat++) {
    for (const each of runs) {
      const { stars, table, start, usages } = each;
      rmSync(each.folder, { recursive: true, force: true });
      usages.push(start((each.folder = scratchFolder())));
      const length = await rowsIn(join(each.folder, table));
      checkAgreement(isNear(length, stars, 0.1), `${table} has ${length} rows for ${stars} stars`);
    }
  }
  const medians = runs.map(({ name, usages, folder }) => {
    const [seconds, megabytes] = [
      median(usages.map((each) => each.seconds)),
      median(usages.map((each) => each.megabytes)),
    ];
    return [name, { seconds, megabytes, folder }];
  });
  return Object.fromEntries(medians) as Record<Name, Usage & { folder: string }>;
}

const skytask = (path: string, stars: number, ...flags: string[]): Contender => ({
  stars,
  table: "sources/frame.ecsv",
  start: (folder) =>
    measureProcess(process.execPath, [SKYTASK, "run", "photometry", path, "--out", folder, ...flags]),
});

const photutils = (path: string): Contender => ({
  stars: STARS,
  table: "photutils.ecsv",
  start: (folder) =>
    measureProcess(PYTHON, [peerScript("photutils_photometry.py"), path, join(folder, "photutils.ecsv")]),
});

const withPsfEx = (path: string): Contender => ({
  stars: STARS,
  table: "fitted.cat",
  start: (cwd) => measureProcess(peerScript("psfex.sh"), [path], { cwd }),
});

const sourceExtractor = (path: string): Contender => ({
  stars: STARS,
  table: "test.cat",
  start: (cwd) => {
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
  },
});

/** What a folder takes on disk, the repository in it included. A reflink counts as a copy. */
const megabytesIn = (folder: string): number => parseInt(runProgram("du", ["-sk", folder])) / 1024;

async function wholeRuns(path: string): Promise<BenchRow[]> {
  const runs = await measureInTurns({
    ours: skytask(path, STARS),
    sourceExtractor: sourceExtractor(path),
    withPsfEx: withPsfEx(path),
    photutils: photutils(path),
    tenth: skytask((await makeFrame(0.1)).path, STARS / 10),
    lean: skytask(path, STARS, "--transfer", "direct", "--export", "sources"),
  });
  const { ours, tenth, lean } = runs;
  const job = "`skytask run photometry`";
  const time = { job, ours: ours.seconds, unit: "s" } as const;
  const memory = { job: `${job}, peak memory`, ours: ours.megabytes, unit: "MB" } as const;
  const input = { peer: "the frame's size", theirs: statSync(path).size / 2 ** 20, unit: "MB" } as const;
  const smaller = "a tenth of the pixels and stars";
  return [
    { ...time, peer: "Source Extractor", theirs: runs.sourceExtractor.seconds, limit: 1.3 },
    { ...time, peer: "Source Extractor with PSFEx", theirs: runs.withPsfEx.seconds, limit: 0.35 },
    { ...time, peer: "photutils", theirs: runs.photutils.seconds, limit: 0.7 },
    { ...time, peer: smaller, theirs: tenth.seconds, limit: 12 },
    { ...memory, ...input, limit: 7 },
    { ...memory, peer: smaller, theirs: tenth.megabytes, limit: 12 },
    { job: `${job}, disk used`, ours: megabytesIn(ours.folder), ...input, limit: 5.3 },
    {
      job: "The same with `--transfer direct --export sources`",
      ours: megabytesIn(lean.folder),
      ...input,
      limit: 2.2,
    },
  ];
}

/** At one star in 40 pixels nearly all touch, so a fit that solved each group as a whole would be quadratic. */
async function crowdedFit(): Promise<BenchRow> {
  const secondsFor = (stars: number, seed: number): Promise<number> => {
    const { exposure, truth } = simulateStarField({
      width: Math.round(Math.sqrt(40 * stars)),
      stars,
      sky: 200,
      seed,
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
    const task = new PsfFluxTask({ logger });
    const fluxes = truth.numbers("flux");
    const errors = task.run(ready, positions).map(({ flux }, row) => Math.abs(flux / fluxes[row]! - 1));
    checkAgreement(errors.every(Number.isFinite) && median(errors) < 0.05, "the fluxes of the crowd");
    return medianSeconds(() => task.run(ready, positions), 3);
  };
  // The few closest pairs set the time, so it takes several fields to tell it.
  const meanSeconds = async (stars: number, fields: number): Promise<number> => {
    let total = 0;
    for (let seed = 0; seed < fields; seed++) total += await secondsFor(stars, seed);
    return total / fields;
  };
  return {
    job: "Joint PSF fit of 3,000 overlapping stars",
    ours: await meanSeconds(3000, 3),
    peer: "300, as crowded",
    theirs: await meanSeconds(300, 10),
    unit: "s",
    limit: 12,
  };
}

/** Photometry of a 4096² frame with 10,000 stars. */
export async function run(): Promise<BenchRow[]> {
  requirePython("sep", "astropy", "photutils");
  requireProgram("source-extractor");
  requireProgram("psfex");
  const { exposure, path } = await makeFrame(1);
  return [...(await stepsBesideSep(exposure, path)), ...(await wholeRuns(path)), await crowdedFit()];
}
