#!/usr/bin/env node
import module from "node:module";
import { CommanderError } from "commander";
import { ExitStatus } from "./exit-status.js";
import { createProgram } from "./program.js";

// From Node 22 on, the modules that a command goes on to load need be compiled only once.
(module as { enableCompileCache?: () => unknown }).enableCompileCache?.();

// A reader such as `head` may close the pipe early, which is no fault of ours.
for (const stream of [process.stdout, process.stderr]) {
  stream.on("error", (error: NodeJS.ErrnoException) => {
    if (error.code !== "EPIPE") throw error;
  });
}

function reportEarlyExit(): void {
  console.error(
    "error: A task ended the process. Finished work is kept; add -j 2 to have only its own quantum fail.",
  );
  process.exitCode = ExitStatus.failed;
}

process.once("exit", reportEarlyExit);
try {
  await createProgram().parseAsync();
} catch (error) {
  if (error instanceof CommanderError)
    process.exitCode = error.exitCode === 0 ? ExitStatus.ok : ExitStatus.badInput;
  else process.exitCode = (await import("./terminal/errors.js")).reportError(error);
}
process.off("exit", reportEarlyExit);

// A timer that a task left running must not keep the command from ending, once its output is delivered.
process.stdout.write("", () => process.stderr.write("", () => setTimeout(() => process.exit(), 100).unref()));
