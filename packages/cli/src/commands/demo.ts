import type { Command } from "commander";
import { exportOption, jobsOption, logLevelOption, type RunFlags } from "../flags.js";

export function addDemoCommand(program: Command): void {
  program
    .command("demo")
    .description("make a star field, inject fake stars into it, and measure how they come back")
    .option("--out <dir>", "the folder for the image, results and report", "skytask-out")
    .addOption(exportOption())
    .addOption(jobsOption())
    .addOption(logLevelOption())
    .action(async (flags: RunFlags) => {
      const [{ runDemo }, { showRun }] = await Promise.all([import("#app"), import("../execute.js")]);
      const { findings } = await showRun(flags, runDemo);
      console.log(`\n${findings.join("\n")}`);
    });
}
