import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { moduleDigest } from "../../packages/core/src/loading/source-digest.js";
import { temporaryFolder } from "../support/files.js";

describe("the digest of a task file", () => {
  const WAYS = [
    ["a .js name for a .ts file", 'import "./k.js";', "lib/k.ts"],
    ["a name without its ending", 'export * from "./k";', "lib/k.tsx"],
    ["package.json's imports", 'import "#k";', "lib/k.ts"],
    ["a require under another name", 'load("./k.json");', "lib/k.json"],
    ["a linked package", 'import "linked";', "workspace/index.js"],
  ] as const;

  function changes(code: string, helper: string) {
    const folder = temporaryFolder({
      "package.json": '{ "imports": { "#k": "./lib/k.js" } }',
      "lib/task.ts": code,
      "workspace/index.js": "",
      [helper]: "1",
    });
    mkdirSync(join(folder, "node_modules"), { recursive: true });
    symlinkSync("../workspace", join(folder, "node_modules/linked"));
    symlinkSync("lib/task.ts", join(folder, "link.ts"));
    const before = moduleDigest(join(folder, "link.ts"));
    writeFileSync(join(folder, helper), "2");
    return moduleDigest(join(folder, "link.ts")) !== before;
  }

  for (const [way, code, helper] of WAYS) {
    it(`follows a link, and then ${way}`, () => expect(changes(code, helper)).to.equal(true));
  }

  it("leaves out installed packages, and files that are not imported", () => {
    expect([
      changes('import "installed";', "node_modules/installed/index.js"),
      changes("", "lib/k.ts"),
    ]).to.eql([false, false]);
  });
});
