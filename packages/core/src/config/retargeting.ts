import type { TaskClass } from "../task-class.js";
import type { ConfigOf, ConfigOverrides } from "./types.js";

/** An override that swaps a subtask's class and configures the new one. Make one with {@link retarget}. */
export class Retargeting<T = unknown> {
  constructor(
    /** The new class. */
    readonly taskClass: TaskClass<T>,
    /** Overrides of its config. */
    readonly overrides: object,
  ) {}
}

/** Swaps a subtask within nested overrides: `{ background: retarget(FlatSkyTask, { level: 10 }) }`. */
export function retarget<R extends TaskClass>(
  target: R,
  overrides: ConfigOverrides<ConfigOf<R>> = {},
): Retargeting<InstanceType<R>> {
  return new Retargeting(target as unknown as TaskClass<InstanceType<R>>, overrides);
}
