// Runs the jobs in bench/jobs, or those named as arguments, and prints one Markdown table.
import { fork } from "node:child_process";
import { once } from "node:events";
import { readdirSync } from "node:fs";
import { cpus, totalmem } from "node:os";
import { fileURLToPath } from "node:url";
import { MissingPeer, type BenchRow } from "./harness.js";

type Outcome = { rows: BenchRow[] } | { skipped: string };

const figure = (value: number): string => String(Number(value.toPrecision(3)));

function format({ job, ours, peer, theirs, unit, limit }: BenchRow): string {
  const ratio = ours / theirs;
  const goal = limit === undefined ? "" : `≤ ${figure(limit)}${ratio <= limit ? "" : ", **missed**"}`;
  return `| ${[job, `${figure(ours)} ${unit}`, peer, `${figure(theirs)} ${unit}`, figure(ratio), goal].join(" | ")} |`;
}

async function runJob(name: string): Promise<Outcome> {
  const { run } = (await import(`./jobs/${name}.ts`)) as { run: () => Promise<BenchRow[]> };
  try {
    return { rows: await run() };
  } catch (error) {
    if (error instanceof MissingPeer) return { skipped: error.message };
    throw error;
  }
}

/** A process of its own keeps one job's heap and compiled code from affecting the next. */
async function runInChild(name: string): Promise<Outcome | undefined> {
  const child = fork(fileURLToPath(import.meta.url), [name]);
  let outcome: Outcome | undefined;
  child.on("message", (message: Outcome) => (outcome = message));
  await once(child, "close");
  return outcome;
}

async function printTable(wanted: readonly string[]): Promise<void> {
  const known = readdirSync(new URL("jobs", import.meta.url)).map((file) => file.replace(/\.ts$/, ""));
  if (wanted.some((name) => !known.includes(name))) throw new Error(`The jobs are: ${known.join(", ")}.`);
  console.log(
    `${cpus().length} × ${cpus()[0]!.model}, ${Math.round(totalmem() / 2 ** 30)} GiB, Node ${process.version}\n`,
  );
  console.log(`| Job | Ours | Beside | Its figure | Ratio | Goal |\n|${" --- |".repeat(6)}`);
  for (const name of wanted.length > 0 ? wanted : known) {
    const outcome = await runInChild(name);
    if (!outcome) process.exitCode = 1;
    if (outcome && "rows" in outcome) console.log(outcome.rows.map(format).join("\n"));
    else console.log(`| ${name}: ${outcome ? `skipped; ${outcome.skipped}` : "failed"} | | | | | |`);
  }
}

if (process.send) process.send(await runJob(process.argv[2]!), () => process.disconnect());
else await printTable(process.argv.slice(2));
