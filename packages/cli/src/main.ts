#!/usr/bin/env node
import { CommanderError } from "commander";
import { ExitStatus } from "./exit-status.js";
import { createProgram } from "./program.js";

// A reader such as `head` may close the pipe early, which is no fault of ours.
for (const stream of [process.stdout, process.stderr]) {
  stream.on("error", (error: NodeJS.ErrnoException) => {
    if (error.code !== "EPIPE") throw error;
  });
}

try {
  await createProgram().parseAsync();
} catch (error) {
  if (error instanceof CommanderError)
    process.exitCode = error.exitCode === 0 ? ExitStatus.ok : ExitStatus.badInput;
  else process.exitCode = (await import("./terminal/errors.js")).reportError(error);
}
