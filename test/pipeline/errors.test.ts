import { expect } from "chai";
import { ContractError, SkytaskError } from "skytask";
import { rejectionOf } from "../support/errors.js";
import { BASE, load } from "./files.js";
import { makeBench } from "./wiring.js";

const task = (label: string, name: string, config?: string) =>
  `  ${label}:\n    class: ./tasks.ts#${name}\n${config ? `    config:\n      ${config}\n` : ""}`;
const tasks = (...entries: string[]) => `description: d\ntasks:\n${entries.join("")}`;
const FIRST = task("a", "FirstTask");
const laughs = Array.from(
  { length: 30 },
  (_, level) => `  p${level + 1}: &p${level + 1} [*p${level}, *p${level}, *p${level}]\n`,
).join("");

/** What is wrong, the file's text, what the message must hold, and any other files. */
const CASES: [string, string, string[], Record<string, string>?][] = [
  ["a duplicate label", tasks(FIRST, FIRST), ["p.yaml:5", "tasks.a"]],
  [
    "a duplicate config key",
    tasks(task("a", "FirstTask", "note: x\n      note: y")),
    ["p.yaml:7", "tasks.a.config.note"],
  ],
  ["an unknown top-level key", `${tasks(FIRST)}subset: {}`, ["p.yaml:5", '"subset"', '"subsets"']],
  ["no description", `tasks:\n${FIRST}`, ["p.yaml:1", "description"]],
  ["no tasks", "description: d", ["p.yaml:1", "tasks", "imports"]],
  [
    "an unknown built-in class",
    tasks("  a: MeasureSourceTask\n"),
    ["p.yaml:3", 'task "a"', "class", '"MeasureSourcesTask"'],
  ],
  ["an unknown export", tasks(task("a", "FristTask")), ["p.yaml:4", 'task "a"', "class", '"FirstTask"']],
  [
    "an unknown parameter",
    tasks(task("a", "FirstTask", "threshold: parameters.cut")),
    ["p.yaml:6", 'task "a"', "threshold", '"cut"'],
  ],
  [
    "an unknown config field",
    tasks(task("a", "FirstTask", "adder.amont: 1")),
    ["p.yaml:6", 'task "a"', "adder.amont", "amount"],
  ],
  [
    "an unknown connection",
    tasks(task("a", "FirstTask", "connections.sorce: x")),
    ["p.yaml:6", 'task "a"', "connections.sorce", '"source"'],
  ],
  [
    "an ill-typed value",
    tasks(task("a", "FirstTask", "threshold: high")),
    ["p.yaml:6", 'task "a"', "threshold", '"high"', "number"],
  ],
  [
    "an ill-typed value in an override file",
    tasks(task("a", "FirstTask", "file: o.yaml")),
    ["o.yaml:2", 'task "a"', "bands"],
    { "o.yaml": "note: x\nbands: 3" },
  ],
  [
    "a python block",
    tasks(task("a", "FirstTask", "python: config.x = 1")),
    ["p.yaml:6", 'task "a"', "Python", "plain keys"],
  ],
  [
    "a .py file",
    tasks(task("a", "FirstTask", "file: o.py")),
    ["p.yaml:6", 'task "a"', "Python", "plain keys"],
  ],
  [
    "an unknown warning action",
    `${tasks(FIRST)}    warnings: eror`,
    ["p.yaml:5", 'task "a"', "warnings", '"error"'],
  ],
  ["a task labelled parameters", tasks(task("parameters", "FirstTask")), ["p.yaml:3", '"parameters"']],
  [
    "an unset environment variable",
    "description: d\nimports: $NO_SUCH_VARIABLE/a.yaml",
    ["p.yaml:2", "NO_SUCH_VARIABLE"],
  ],
  ["a missing import", "description: d\nimports: gone.yaml", ["p.yaml:2", "gone.yaml"]],
  [
    "an import cycle",
    "description: d\nimports: q.yaml",
    ["q.yaml:2", "cycle", "p.yaml"],
    { "q.yaml": "description: q\nimports: p.yaml" },
  ],
  [
    "both include and exclude",
    "description: d\nimports:\n  - {location: base.yaml, include: first, exclude: second}",
    ["p.yaml:3", "include", "exclude"],
  ],
  [
    "two instruments",
    "description: d\ninstrument: A\nimports: q.yaml",
    ["p.yaml:", '"A"', '"B"'],
    { "q.yaml": `instrument: B\n${BASE}` },
  ],
  [
    "one label from two imports",
    "description: d\nimports:\n  - base.yaml\n  - q.yaml",
    ["p.yaml:4", '"first"'],
    { "q.yaml": tasks(task("first", "FirstTask")) },
  ],
  [
    "one subset from two imports",
    "description: d\nimports:\n  - base.yaml\n  - q.yaml",
    ["p.yaml:4", '"late"'],
    { "q.yaml": `${tasks(FIRST)}subsets: {late: [a]}` },
  ],
  ["a subset with an unknown member", `${tasks(FIRST)}subsets:\n  s: [b]`, ["p.yaml:6", "subsets.s", '"b"']],
  ["a subset with a task's name", `${tasks(FIRST)}subsets:\n  a: [a]`, ["p.yaml:6", "subsets.a"]],
  [
    "two producers",
    tasks(FIRST, task("b", "FirstTask")),
    ["p.yaml:6", 'task "b"', "connections.result", 'task "a"', "flat_image"],
  ],
  [
    "a cycle",
    tasks(FIRST, task("b", "SecondTask", "connections.result: raw")),
    ["p.yaml:4", 'task "a"', "connections.source", "a → flat_image → b → raw → a"],
  ],
  [
    "a prerequisite that is produced",
    tasks(FIRST, task("b", "NeedyTask")),
    ["p.yaml:6", 'task "b"', "connections.source", "prerequisite"],
  ],
  [
    "connections that differ in dimensions",
    tasks(FIRST, task("b", "PerBandTask")),
    ["p.yaml:6", 'task "b"', "connections.source", "{band}", "{visit}"],
  ],
  [
    "storage classes with no conversion",
    tasks(FIRST, task("b", "UrlTask")),
    ["p.yaml:6", 'task "b"', "connections.source", "Url", "Json"],
  ],
  [
    "a misspelt field in a contract",
    `${tasks(FIRST)}contracts: a.treshold > 1`,
    ["p.yaml:5", "a.treshold", "threshold"],
  ],
  [
    "JavaScript in a contract",
    `${tasks(FIRST)}contracts: a.constructor.constructor('return 1')()`,
    ["p.yaml:5"],
  ],
  [
    "aliases that expand without bound",
    `${tasks(FIRST)}parameters:\n  p0: &p0 [1]\n${laughs}`,
    ["p.yaml", "alias"],
  ],
  ["an alias inside itself", `${tasks(FIRST)}parameters:\n  p: &p [*p]`, ["p.yaml", "alias"]],
  ["a tab for indentation", "description: d\ntasks:\n\ta: X", ["p.yaml:3", "Tab"]],
];

describe("a faulty pipeline", () => {
  for (const [fault, text, parts, others] of CASES) {
    it(`is refused, with the place, for ${fault}`, async () => {
      const error = await rejectionOf(load(text, others).then((pipeline) => pipeline.toGraph()));
      expect(error).to.be.instanceOf(SkytaskError);
      for (const part of parts) expect(error.message).to.include(part);
    });
  }

  it("is refused for an unknown selected label", async () => {
    expect((await rejectionOf(load(BASE, {}, "#frist"))).message).to.match(/p\.yaml.*"frist".*"first"/);
  });

  it("quotes a broken contract and its message", async () => {
    const pipeline = (await load(BASE)).addConfigOverride("first:connections.kind=deep");
    expect(() => pipeline.toGraph()).to.throw(
      ContractError,
      /p\.yaml:16.*first\.connections\.result == second.*second must read what first writes/s,
    );
  });

  for (const [what, type] of Object.entries({
    "{band}": { dimensions: ["band"], storageClass: "Json" },
    TaskMetadata: { dimensions: ["visit"], storageClass: "TaskMetadata" },
  })) {
    it(`is refused where the repository has the type as ${what}`, async () => {
      const { butler, run, fill } = await makeBench();
      await fill("raw", ["visit"]);
      await butler.registerDatasetType({ name: "flat_image", ...type });
      const { message } = await rejectionOf(run(await load(tasks(FIRST))));
      for (const part of ["p.yaml:4", 'task "a"', "connections.result", "repository", what])
        expect(message).to.include(part);
    });
  }
});
