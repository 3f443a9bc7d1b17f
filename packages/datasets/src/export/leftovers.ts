// The temporary files of exports bear their writer's name, so that those of one that was killed can be told and removed.
import { lstatSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { isProcessAlive, processIdentity } from "#butler";

const TEMPORARY_NAME = /^\.[0-9a-f]{16}\.([0-9a-f]{16}-\d+-\d*)\.tmp$/;
/** How long a writer on another machine, or from before a restart, is taken to be still at work. */
const GRACE_MS = 86_400_000;

let signature: string | undefined;

export const ownSignature = (): string => (signature ??= processIdentity().replaceAll(" ", "-"));

function isLeftOver(folder: string, name: string): boolean {
  const writer = TEMPORARY_NAME.exec(name)?.[1];
  if (writer === undefined) return false;
  const isAlive = isProcessAlive(writer.replaceAll("-", " "));
  return !(isAlive ?? Date.now() - lstatSync(join(folder, name)).ctimeMs < GRACE_MS);
}

export function removeLeftovers(folder: string): void {
  try {
    for (const name of readdirSync(folder))
      if (isLeftOver(folder, name)) rmSync(join(folder, name), { force: true });
  } catch {
    // The folder is not there yet, or is not ours to tidy, and no result depends on this.
  }
}
