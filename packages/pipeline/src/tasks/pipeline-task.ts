import {
  checkTaskClass,
  DefinitionError,
  isPlainObject,
  SkytaskError,
  suggestChoices,
  Task,
  TaskWarning,
  type Config,
  type TaskClass,
} from "#core";
import type { Connections, InputRefs, Inputs, OutputRefs, Outputs } from "./connection-types.js";
import type { Quantum, QuantumContext, QuantumWithRecords, RefLists } from "./quantum-context.js";

/** Ends a quantum as a success that had nothing to do. Outputs that were already put remain. */
export class NoWorkFound extends SkytaskError {}

/** `run` left an output out, and returned a key that is no connection. */
export class UnknownOutputWarning extends TaskWarning {}

/** `run` gave nothing for an output. To do so on purpose, give null or declare the output `optional`. */
export class MissingOutputWarning extends TaskWarning {}

/** What `adjustQuantum` keeps of a quantum. A connection that it does not mention keeps everything. */
export interface QuantumAdjustment {
  /** The input refs to keep. */
  readonly inputs?: RefLists;
  /** The output refs to keep. */
  readonly outputs?: RefLists;
}

/** A concrete subclass of {@link PipelineTask}. */
export interface PipelineTaskClass extends TaskClass {
  /** Its dimensions and connections. */
  readonly connections: Connections;
  /** Whether its quanta may run outside the main thread. */
  readonly canMultiprocess: boolean;
  /** Whether it is normal for it to have nothing to do. */
  readonly mayBeIdle?: boolean;
  /** Whether the next task may be given the very pixels that it wrote. */
  readonly handsOverOutputs?: boolean;
}

/**
 * A task that declares what it reads and writes, so that an executor can run it on a repository.
 * `run` computes and `runQuantum` does the I/O. A task whose `run` takes or returns something other than
 * its connections' values gives those types as `Args` and `Result`, and overrides `runQuantum`.
 */
export abstract class PipelineTask<
  C extends Config = Config,
  K extends Connections = Connections,
  // eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- subclasses set it
  Args extends unknown[] = [inputs: Inputs<K>],
  Result = Outputs<K>,
> extends Task<C> {
  /** The task's dimensions and connections. */
  declare static connections: Connections;
  /** False keeps this task's quanta in the executor's own thread. */
  static canMultiprocess = true;
  /** True for a task that many runs have no data for, so that its having nothing to do is not remarked on. */
  static mayBeIdle = false;
  /**
   * True promises that the task neither keeps nor changes what it has written, so that the next in its thread may be
   * given the very pixels, and need not read them back. A subclass must promise anew.
   */
  static handsOverOutputs = false;

  /** Computes the outputs, keyed by connection, without touching a repository or changing the inputs. */
  abstract run(...args: Args): Result | Promise<Result>;

  /** Reads all inputs, calls `run`, and writes what it returns. */
  async runQuantum(
    context: QuantumContext,
    inputRefs: InputRefs<K>,
    outputRefs: OutputRefs<K>,
  ): Promise<void> {
    const inputs: unknown = await context.get<object>(inputRefs);
    const outputs: unknown = await this.run(...([inputs] as Args));
    const { members } = (this.constructor as typeof PipelineTask).connections;
    const keys = isPlainObject(outputs) ? Object.keys(outputs) : [];
    const missing = Object.keys(outputRefs).filter((name) => !keys.includes(name));
    // Task files are compiled without type checks, so a misspelt key would otherwise lose its output in silence.
    const unknown = keys.filter((name) => missing.length > 0 && !Object.hasOwn(members, name));
    for (const key of unknown) {
      this.warn(
        new UnknownOutputWarning(`run returned "${key}", which is no output.${suggestChoices(key, missing)}`),
      );
    }
    for (const [name, refs] of Object.entries<unknown>(unknown.length > 0 ? {} : outputRefs)) {
      const isDue = [refs ?? []].flat().length > 0 && !members[name]?.options.optional;
      if (!isDue || outputs === null || Reflect.get(Object(outputs), name) !== undefined) continue;
      this.warn(
        new MissingOutputWarning(
          `run returned nothing for the output "${name}". Return it; to write none on purpose, return null for it or declare it optional.`,
        ),
      );
    }
    await context.put<object>(outputs as object, outputRefs);
  }

  /**
   * Called for each quantum while a run is planned. It may discard refs, or throw {@link NoWorkFound}.
   * To choose by dimension records, declare the parameter as the {@link QuantumWithRecords} that it is.
   */
  adjustQuantum(_quantum: Quantum | QuantumWithRecords): QuantumAdjustment {
    return {};
  }
}

/** Any pipeline task, as the framework sees it. */
export type AnyPipelineTask = PipelineTask<Config, Connections, never, unknown>;

/** Returns `value` if it is a pipeline task class with everything that a pipeline needs. */
export function checkPipelineTaskClass(value: unknown): PipelineTaskClass {
  const taskClass: TaskClass & Partial<PipelineTaskClass> = checkTaskClass(value);
  if (!(taskClass.prototype instanceof PipelineTask)) {
    throw new DefinitionError(`${taskClass.name} is not a PipelineTask, so it can only be a subtask.`);
  }
  if (!taskClass.connections) {
    throw new DefinitionError(
      `${taskClass.name} has no connections. Add \`static override connections = defineConnections(…);\``,
    );
  }
  return taskClass as PipelineTaskClass;
}
