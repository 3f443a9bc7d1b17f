import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { temporaryFolder } from "../support/files.js";
import { writeFrame } from "../support/images.js";
import { skytask } from "../support/processes.js";

const taskThat = (action: string) => `
import { Config, defineConnections, input, output, PipelineTask, StorageClass } from "skytask";
import { exposureStorage } from "skytask/datasets";

const notes = new StorageClass({ name: "Note", valueType: URL, extension: "txt", serialize: (url) => Buffer.from(url.href), deserialize() {} });

export class NoteTask extends PipelineTask {
  static defaultName = "note";
  static ConfigClass = Config;
  static connections = defineConnections(["exposure", "detector"], {
    image: input({ name: "image", storageClass: exposureStorage }),
    note: output({ name: "note", storageClass: notes }),
  });

  run() {
    ${action};
    return { note: new URL("about:blank") };
  }
}`;

async function runNotes(action: string) {
  const folder = temporaryFolder({
    "note.js": taskThat(action),
    "p.yaml": "description: Notes\ntasks:\n  note: ./note.js#NoteTask",
  });
  await writeFrame(folder, "a.fits");
  return { folder, ...(await skytask(["run", "p.yaml", "a.fits", "-j", "1"], folder)) };
}

describe("a user's task in plain JavaScript", () => {
  it("may leave a timer running, and have a storage class that later commands do not know", async () => {
    const { folder, status, stderr } = await runNotes("setInterval(() => undefined, 1000)");
    expect(status, stderr).to.equal(0);
    for (const out of ["skytask-out", "copy"]) {
      expect(await skytask(["repo", "export", "skytask-out", "--out", out], folder)).to.include({
        status: 0,
      });
    }
    expect([readdirSync(join(folder, "skytask-out/note")), readdirSync(join(folder, "copy/note"))]).to.eql([
      ["a.txt"],
      ["a.dat"],
    ]);
  });

  it("cannot end the command as if all were well", async () => {
    const { status, stderr } = await runNotes("process.exit(0)");
    expect([status, stderr.includes("A task ended the process")]).to.eql([1, true]);
  });
});
