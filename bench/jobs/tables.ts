import { join } from "node:path";
import {
  MissingPeer,
  PYTHON,
  checkAgreement,
  measureProcess,
  median,
  peerScript,
  requirePython,
  run as runProgram,
  runPeer,
  scratchFolder,
  type BenchRow,
} from "../harness.js";

interface Reading {
  /** CPU time of all threads, without start-up. */
  readonly seconds: number;
  /** The sum of the magnitudes. */
  readonly total: number;
}

const REPEATS = 5;
const READER = `
  import { readTable } from ${JSON.stringify(new URL("../../dist/io/src/index.js", import.meta.url).href)};
  function sumOf(values) {
    let sum = 0;
    for (let i = 0; i < values.length; i++) sum += values[i];
    return sum;
  }
  const start = process.cpuUsage();
  const total = sumOf((await readTable(process.argv[1])).column("mag"));
  const { user, system } = process.cpuUsage(start);
  console.log(JSON.stringify({ seconds: (user + system) / 1e6, total }));`;

const ourArguments = (path: string): string[] => ["--input-type=module", "--eval", READER, path];

/** Each side reads in a process of its own, as a user's first read would. */
function reading(path: string, format: string, peer: string, limit: number): BenchRow {
  runPeer("tables.py", ["write", path]);
  const [ours, theirs]: [number[], number[]] = [[], []];
  for (let repeat = 0; repeat < REPEATS; repeat++) {
    const our = JSON.parse(runProgram(process.execPath, ourArguments(path))) as Reading;
    const their = runPeer("tables.py", ["read", path]) as Reading;
    checkAgreement(Math.abs(our.total / their.total - 1) < 1e-10, `the magnitudes in ${format}`);
    ours.push(our.seconds);
    theirs.push(their.seconds);
  }
  return {
    job: `Read a million rows of ${format}`,
    ours: median(ours),
    peer,
    theirs: median(theirs),
    unit: "s",
    limit,
  };
}

function hasPyarrow(): boolean {
  try {
    requirePython("pyarrow");
    return true;
  } catch (error) {
    if (!(error instanceof MissingPeer)) throw error;
    console.error("tables: Parquet is skipped; set SKYTASK_BENCH_PYTHON to a Python with pyarrow.");
    return false;
  }
}

export function run(): BenchRow[] {
  requirePython("astropy");
  const folder = scratchFolder();
  const csv = join(folder, "stars.csv");
  return [
    reading(csv, "CSV", "astropy", 1.5),
    {
      job: "Peak memory for that CSV",
      ours: measureProcess(process.execPath, ourArguments(csv)).megabytes,
      peer: "astropy",
      theirs: measureProcess(PYTHON, [peerScript("tables.py"), "read", csv]).megabytes,
      unit: "MB",
      limit: 1,
    },
    reading(join(folder, "stars.fits"), "FITS", "astropy", 2),
    ...(hasPyarrow() ? [reading(join(folder, "stars.parquet"), "Parquet", "pyarrow", 5)] : []),
  ];
}
