import { readFileSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import { expect } from "chai";
import { SkytaskError, TaskWarning, warn, type WarningEvent, type WarningPolicy } from "skytask";
import { AddTask, capture, TopTask } from "./tasks.js";

class DataWarning extends TaskWarning {}
class SaturationWarning extends DataWarning {
  constructor(readonly pixels: number) {
    super(`${pixels} pixels are saturated.`);
  }
}

async function deepInALibrary() {
  await setTimeout(1);
  warn(new SaturationWarning(7));
}

class Inspect extends AddTask {
  inspect() {
    return deepInALibrary();
  }
}

function logged(warnings: WarningPolicy) {
  const { logger, records } = capture();
  const task = new TopTask({ logger, warnings });
  for (const pixels of [1, 1, 2]) task.middle.inner.warn(new SaturationWarning(pixels));
  expect(task.getFullMetadata().get("top:middle:inner.warnings.SaturationWarning")).to.equal(3);
  return records.length;
}

describe("warnings", () => {
  it("are logged always, once for each message, or never, and are counted in every case", () => {
    expect([logged({}), logged("once"), logged("ignore")]).to.eql([3, 2, 0]);
  });

  it("follow the rule of the nearest ancestor", () => {
    expect(logged({ TaskWarning: "error", DataWarning: "ignore" })).to.equal(0);
    expect(logged({ SaturationWarning: "always", DataWarning: "error" })).to.equal(3);
    expect(() => logged("error"))
      .to.throw(SaturationWarning)
      .that.is.instanceOf(SkytaskError);
  });

  it("refuse an unknown action", () => {
    expect(() => logged("ignor" as never)).to.throw('"ignore"');
  });

  it("find their task from deep code and across await, with the place of the call", async () => {
    const task = new Inspect({ warnings: "ignore", dataId: { visit: 4 } });
    const events: WarningEvent[] = [];
    task.events.on("warning", (event) => events.push(event));
    await task.inspect();
    const [{ file, line, ...event }] = events as [WarningEvent];
    expect(event).to.deep.include({
      task: "add",
      dataId: { visit: 4 },
      className: "SaturationWarning",
      ancestors: ["DataWarning", "TaskWarning"],
      fields: { pixels: 7 },
    });
    expect(readFileSync(file, "utf8").split("\n")[line - 1]).to.equal("  warn(new SaturationWarning(7));");
  });

  it("keep the policies of concurrent tasks apart", async () => {
    const policies = ["error", "ignore", "error"] as const;
    const results = await Promise.allSettled(policies.map((warnings) => new Inspect({ warnings }).inspect()));
    expect(results.map(({ status }) => status)).to.eql(["rejected", "fulfilled", "rejected"]);
  });
});
