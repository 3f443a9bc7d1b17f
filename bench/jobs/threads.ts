import { execFile } from "node:child_process";
import { readFileSync, rmSync } from "node:fs";
import { basename, join } from "node:path";
import { promisify } from "node:util";
import { makeFrames } from "../frames.js";
import {
  checkAgreement,
  measureProcess,
  medianSeconds,
  scratchFolder,
  SKYTASK,
  type BenchRow,
} from "../harness.js";

const argumentsFor = (paths: readonly string[], out: string, jobs: number): string[] => [
  ...[SKYTASK, "run", "photometry", ...paths],
  ...["--out", out, "-j", String(jobs)],
];

/** Runs one process for each share of the frames, all at once. It gives every frame's table of sources. */
async function photometry(
  shares: readonly string[][],
  jobs: number,
): Promise<{ seconds: number; tables: string }> {
  const runs = shares.map((paths) => ({ paths, out: scratchFolder() }));
  const seconds = await medianSeconds(
    () =>
      Promise.all(
        runs.map(({ paths, out }) => promisify(execFile)(process.execPath, argumentsFor(paths, out, jobs))),
      ),
    1,
  );
  const tables = runs.flatMap(({ paths, out }) =>
    paths.map((path) => readFileSync(join(out, "sources", `${basename(path, ".fits")}.ecsv`), "utf8")),
  );
  for (const { out } of runs) rmSync(out, { recursive: true });
  return { seconds, tables: tables.join() };
}

/** Each run is already a sum over many frames, so it is not repeated. */
export async function besideProcesses(count: number, width: number): Promise<BenchRow> {
  const frames = await makeFrames(count, width);
  const threads = await photometry([frames], 2);
  const processes = await photometry([frames.slice(0, count / 2), frames.slice(count / 2)], 1);
  checkAgreement(threads.tables === processes.tables, "the sources from threads and from processes");
  return {
    job: `\`skytask run photometry -j 2\` on ${count} frames`,
    ours: threads.seconds,
    peer: `Two processes with ${count / 2} each`,
    theirs: processes.seconds,
    unit: "s",
    limit: 1.1,
  };
}

export async function run(): Promise<BenchRow[]> {
  const megabytesOn = (paths: readonly string[]): number =>
    measureProcess(process.execPath, argumentsFor(paths, scratchFolder(), 2)).megabytes;
  const large = await besideProcesses(16, 4096);
  const small = await makeFrames(200, 1024);
  return [
    large,
    {
      job: "Its peak memory on 200 images of 1024²",
      ours: megabytesOn(small),
      peer: "Ours on 20",
      theirs: megabytesOn(small.slice(0, 20)),
      unit: "MB",
      limit: 1.3,
    },
  ];
}
