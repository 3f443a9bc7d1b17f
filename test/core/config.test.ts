import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect } from "chai";
import { Config, ConfigError, DefinitionError, retarget, z } from "skytask";
import { rejectionOf } from "../support/errors.js";
import { temporaryFolder } from "../support/files.js";
import { AddTask, RepeatAddTask, TopConfig, TopTask } from "./tasks.js";

const TASKS = fileURLToPath(new URL("tasks.ts", import.meta.url));

describe("Config", () => {
  it("checks an assignment at once, and gives the path, the value and what was expected", () => {
    const config = new TopConfig();
    expect(() => (config.middle.inner.amount = "many" as never)).to.throw(
      ConfigError,
      /middle\.inner\.amount.*"many".*number/,
    );
    expect(() => (config.factor = -1)).to.throw(ConfigError, /factor.*-1.*>0/);
    expect(config.factor).to.equal(2);
  });

  it("suggests the nearest name for an unknown field", () => {
    expect(() => Object.assign(new TopConfig(), { facter: 1 })).to.throw(ConfigError, '"factor"');
    expect(() => new TopConfig({ middle: { inner: { amuont: 1 } } } as never)).to.throw(
      ConfigError,
      /middle\.inner\.amuont.*amount/,
    );
  });

  it("shares no value between instances", () => {
    new TopConfig().middle.inner.amount = 9;
    expect(new TopConfig().middle.inner.amount).to.equal(3);
  });

  it("names a required field that was not set", () => {
    class Needy extends Config.define({ gain: z.number() }) {}
    expect(() => new Needy().freeze()).to.throw(ConfigError, "gain");
    expect(new Needy({ gain: 2 }).freeze().gain).to.equal(2);
  });

  for (const name of ["connections", "target", "validate", "history"]) {
    it(`refuses a field called ${name}`, () => {
      expect(() => Config.define({ [name]: z.number() })).to.throw(DefinitionError, "reserved");
    });
  }

  it("applies rules across fields when a task is built", () => {
    class Strict extends TopConfig {
      override validate() {
        super.validate();
        if (this.factor > this.radii.length) throw new Error("factor exceeds the number of radii");
      }
    }
    expect(() => new TopTask({ config: new Strict({ factor: 3 }) })).to.throw("factor exceeds");
  });

  it("lists each value that a field has had, and its origin", () => {
    class Tuned extends TopConfig {
      override setDefaults() {
        this.middle.inner.amount = 5;
      }
    }
    const config = new Tuned();
    config.middle.inner.amount = 7;
    const history = config.history("middle.inner.amount");
    expect(history.slice(0, 2)).to.eql([
      { value: 3, origin: "default" },
      { value: 5, origin: "setDefaults" },
    ]);
    expect(history[2]!.origin).to.match(/config\.test\.ts:\d+$/);
  });

  it("keeps the overrides of shared fields when a subtask is retargeted", () => {
    const config = new TopConfig({ middle: { inner: { amount: 10 } } });
    config.middle.inner.retarget(RepeatAddTask).repeatCount = 4;
    expect(new TopTask({ config }).middle.inner.run(1)).to.equal(41);
  });

  it("retargets within nested overrides", () => {
    const task = new TopTask({ config: { middle: { inner: retarget(RepeatAddTask, { repeatCount: 5 }) } } });
    expect(task.middle.inner.run(0)).to.equal(15);
  });

  it("keeps a config for each choice of a registry, and builds the one that is named", () => {
    const last = { once: { amount: 1 }, repeated: { amount: 100 } };
    expect(new TopTask({ config: { last } }).last.run(0)).to.equal(1);
    expect(new TopTask({ config: { last: { ...last, name: "repeated" } } }).last.run(0)).to.equal(200);
    expect(() => new TopConfig({ last: { name: "twice" as never } })).to.throw(ConfigError, /once.*repeated/);
  });

  it("reads YAML with snake_case keys, a target in a file, and a path beside the YAML", async () => {
    const folder = temporaryFolder();
    const text = `table: stars.csv\nmiddle.inner:\n  target: ${TASKS}#RepeatAddTask\n  repeat_count: 6\n`;
    const config = await TopConfig.fromYaml(text, join(folder, "top.yaml"));
    expect(config.table).to.equal(join(folder, "stars.csv"));
    expect(config.history("table").at(-1)!.origin).to.match(/top\.yaml:1$/);

    const copy = await TopConfig.fromYaml(config.toYaml());
    expect(copy.compare(config)).to.eql([]);
    expect(new TopTask({ config: copy }).middle.inner.run(0)).to.equal(18);
  });

  it("names the line of a bad value in YAML", async () => {
    const error = await rejectionOf(TopConfig.fromYaml("factor: 1\nradii: wide\n", "top.yaml"));
    expect(error.message).to.match(/top\.yaml:2.*radii/);
  });

  it("lists differences, a subtask's class among them", () => {
    const other = new TopConfig({ factor: 5, middle: { inner: { target: RepeatAddTask } } });
    expect(new TopConfig().compare(other)).to.have.deep.members([
      { path: "factor", ours: 2, theirs: 5 },
      { path: "middle.inner.target", ours: AddTask, theirs: RepeatAddTask },
      { path: "middle.inner.repeatCount", ours: undefined, theirs: 2 },
    ]);
  });

  it("yields JSON Schema with documentation and defaults", () => {
    expect(TopConfig.toJsonSchema()).to.nested.include({
      "properties.factor.exclusiveMinimum": 0,
      "properties.factor.description": "Multiplies the sum.",
      "properties.middle.properties.inner.properties.amount.default": 3,
    });
  });
});
