import {
  Config,
  createLogger,
  fileField,
  registryField,
  Task,
  timeMethod,
  z,
  type ConfigClass,
  type LogRecord,
} from "skytask";

export class AddConfig extends Config.define({ amount: z.number().default(3).describe("What to add.") }) {}

export class AddTask<C extends AddConfig = AddConfig> extends Task<C> {
  static override defaultName = "add";
  static override ConfigClass: ConfigClass = AddConfig;

  @timeMethod
  run(value: number) {
    this.metadata.set("amount", this.config.amount);
    return value + this.config.amount;
  }
}

export class RepeatConfig extends AddConfig.extend({ repeatCount: z.int().min(1).default(2) }) {}

export class RepeatAddTask extends AddTask<RepeatConfig> {
  static override ConfigClass = RepeatConfig;

  override run(value: number) {
    return value + this.config.repeatCount * this.config.amount;
  }
}

export class MiddleConfig extends Config.define({ inner: AddTask.makeField("The sum.") }) {}

export class MiddleTask extends Task<MiddleConfig> {
  static override defaultName = "middle";
  static override ConfigClass = MiddleConfig;
  readonly inner = this.makeSubtask("inner");
}

export class TopConfig extends Config.define({
  factor: z.number().positive().default(2).describe("Multiplies the sum."),
  radii: z.array(z.number()).default([1, 2]),
  table: fileField("A table."),
  middle: MiddleTask.makeField("The middle."),
  last: registryField({ once: AddTask, repeated: RepeatAddTask }, "once", "How to finish."),
}) {}

export class TopTask extends Task<TopConfig> {
  static override defaultName = "top";
  static override ConfigClass = TopConfig;
  readonly middle = this.makeSubtask("middle");
  readonly last = this.makeSubtask("last");

  run(value: number) {
    return this.last.run(this.middle.inner.run(value) * this.config.factor);
  }
}

export function capture(level: "info" | "debug" | "verbose" = "info") {
  const records: LogRecord[] = [];
  return { records, logger: createLogger({ level, sink: (record) => records.push(record) }) };
}
