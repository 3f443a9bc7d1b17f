// The module that each thread of the pool runs.
import type { MessagePort } from "node:worker_threads";
import { Datastore, storageClasses, type Sighting } from "#butler";
import { countSpareCoresWith, declareBuiltInTasks, loadedCodeHasChanged } from "#core";
import type { TaskNode } from "#pipeline";
import { describeError } from "../errors.js";
import { computeQuantum } from "../quantum/compute.js";
import { failureOf, type Outcome, type QuantumJob, type QuantumMessage } from "../quantum/job.js";
import { fromPortable, type PortableTask } from "../quantum/portable-task.js";
import { pack, unpack } from "../quantum/wire.js";

/** What a thread is sent for each quantum. */
export interface ThreadRequest {
  readonly root: string;
  readonly builtInTasks: Readonly<Record<string, string>>;
  readonly storageModules: readonly string[];
  /** A packed {@link PortableTask}. */
  readonly task: string;
  /** A packed {@link QuantumJob}. */
  readonly job: string;
  /** Of the job's inputs. */
  readonly sightings: readonly Sighting[];
  /** For "started", then the quantum's messages. */
  readonly port: MessagePort;
  /** The number of cores that all the threads share, and of the quanta that are running just now. */
  readonly cores: number;
  readonly running: Int32Array;
}

export interface ThreadReply {
  /** A packed {@link Outcome}. */
  readonly outcome: string;
  /** Of its datasets. */
  readonly sightings: readonly Sighting[];
}

const tasks = new Map<string, TaskNode>();
let datastore: Datastore | undefined;

async function compute(request: ThreadRequest): Promise<Outcome> {
  const { root, task, job, port, cores, running } = request;
  if (!tasks.has(task)) {
    declareBuiltInTasks(request.builtInTasks);
    storageClasses.addModules(request.storageModules);
    try {
      tasks.set(task, await fromPortable(unpack(task) as PortableTask));
    } catch (error) {
      // The submitter has loaded the same.
      return { ...failureOf(describeError(error)), fault: "machine" };
    }
  }
  datastore ??= new Datastore(root);
  datastore.learn(request.sightings);
  countSpareCoresWith(() => Math.floor(cores / Math.max(Atomics.load(running, 0), 1)) - 1);
  port.postMessage("started");
  const report = (message: QuantumMessage): void => port.postMessage(message);
  return computeQuantum(tasks.get(task)!, unpack(job) as QuantumJob, { datastore, report });
}

/** Gives null if only a new thread can be trusted to load the task as it is now. */
export default async function handle(request: ThreadRequest): Promise<ThreadReply | null> {
  if (!tasks.has(request.task) && loadedCodeHasChanged()) return null;
  const outcome = await compute(request).catch((error: unknown) => failureOf(describeError(error)));
  request.port.close();
  return { outcome: pack(outcome), sightings: (await datastore?.sightingsOf(outcome.datasets)) ?? [] };
}
