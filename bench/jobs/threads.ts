import { linkSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { writeFits } from "skytask/io";
import { simulateStarField } from "skytask/photometry";
import { checkAgreement, measureProcess, scratchFolder, SKYTASK, type BenchRow } from "../harness.js";

/** `count` files of one star field. Each is an exposure of its own, and is computed on its own. */
async function makeImages(count: number, width: number): Promise<string[]> {
  const { exposure } = simulateStarField({
    width,
    stars: Math.round(10_000 * (width / 4096) ** 2),
    zeroPoint: 27,
  });
  const folder = scratchFolder();
  const paths = Array.from({ length: count }, (_, index) => join(folder, `${index}.fits`));
  await writeFits(paths[0]!, [{ header: exposure.wcs!.toHeader(exposure.header), data: exposure.image }]);
  for (const path of paths.slice(1)) linkSync(paths[0]!, path);
  return paths;
}

function photometry(paths: readonly string[], jobs: number) {
  const out = scratchFolder();
  const usage = measureProcess(process.execPath, [
    SKYTASK,
    "run",
    "photometry",
    ...paths,
    "--out",
    out,
    "-j",
    String(jobs),
  ]);
  const table = readFileSync(join(out, "sources/1.ecsv"), "utf8");
  rmSync(out, { recursive: true });
  return { ...usage, table };
}

export async function run(): Promise<BenchRow[]> {
  const large = await makeImages(16, 4096);
  // Each run is already a sum over 16 frames, so it is not repeated.
  const [one, two] = [photometry(large, 1), photometry(large, 2)];
  checkAgreement(one.table === two.table, "the sources from one thread and from two");
  const small = await makeImages(200, 1024);
  return [
    {
      job: "`skytask run photometry -j 2` on 16 frames",
      ours: two.seconds,
      peer: "`-j 1`",
      theirs: one.seconds,
      unit: "s",
      limit: 1 / 1.7,
    },
    {
      job: "Its peak memory on 200 images of 1024²",
      ours: photometry(small, 2).megabytes,
      peer: "Ours on 20",
      theirs: photometry(small.slice(0, 20), 2).megabytes,
      unit: "MB",
      limit: 1.3,
    },
  ];
}
