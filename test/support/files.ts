import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";

const scratch = mkdtempSync(join(tmpdir(), "skytask-test-"));
process.on("exit", () => {
  rmSync(scratch, { recursive: true, force: true });
});

/** A new folder holding `files`, removed when the process ends. */
export function temporaryFolder(files: Record<string, string | Uint8Array> = {}) {
  const folder = mkdtempSync(join(scratch, "t-"));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

const referenceRoot = process.env.SKYTASK_REFERENCE_DATA;

/** A path in the reference data. Call it inside `describeWithReference` only. */
export const referencePath = (...parts: string[]) => resolve(referenceRoot!, ...parts);

/** A suite that needs the reference data, and shows as pending without them. */
export function describeWithReference(title: string, suite: () => void) {
  if (referenceRoot) describe(title, suite);
  else it(`${title} (set SKYTASK_REFERENCE_DATA to run)`);
}
