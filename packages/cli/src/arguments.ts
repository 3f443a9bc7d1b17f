import { existsSync } from "node:fs";
import { InvalidArgumentError } from "commander";
import type { InputFile } from "#datasets";

/** For an option that may repeat. */
export const collect = (value: string, earlier: readonly string[] = []): string[] => [...earlier, value];

/** For an option that may repeat, and may list several names with commas. */
export const collectNames = (value: string, earlier: readonly string[] = []): string[] => [
  ...earlier,
  ...value
    .split(",")
    .map((name) => name.trim())
    .filter(Boolean),
];

/** A parser of whole numbers from `least`. */
export const wholeNumber =
  (least: number) =>
  (text: string): number => {
    if (/^\d+$/.test(text) && Number(text) >= least) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from ${least}.`);
  };

export function positiveNumber(text: string): number {
  if (Number(text) > 0) return Number(text);
  throw new InvalidArgumentError("Give a positive number.");
}

/** `FILE` or `TYPE=PATH`. A file that exists is never split, whatever its name. */
export function parseInputFile(argument: string): InputFile {
  const [, type, path] = /^([A-Za-z_]\w*)=(.+)$/s.exec(argument) ?? [];
  return path === undefined || existsSync(argument) ? { path: argument } : { type, path };
}
