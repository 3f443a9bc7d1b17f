import { Worker } from "node:worker_threads";
import { SkytaskError, spareCores } from "#core";
import { Board, SLOTS } from "./board.js";
import type { Kernels } from "./engine.js";
import type { HelperData } from "./helper-entry.js";
import { load } from "./module.js";
import { Scratch } from "./scratch.js";
import { roomFor, type Take } from "./workspace.js";

const ENTRY = import.meta.url.endsWith(".ts") ? "./helper-entry.source.mjs" : "./helper-entry.js";
/** Beyond this many, they would wait for the thread that feeds them. */
const MOST_HELPERS = 3;
/** Fewer jobs, of about a millisecond each, are done before a helper has started. */
const LEAST_JOBS = 16;

/** Independent calls of one kernel. */
export interface Batch<Name extends keyof Kernels, Arrays> {
  readonly kernel: Name;
  readonly jobs: number;
  /** The arrays that one job has to itself. A few sets are made, and reused. */
  readonly arrays: (take: Take) => Arrays;
  /** Fills a job's arrays, and gives the kernel's arguments. */
  readonly prepare: (job: number, arrays: Arrays) => Parameters<Kernels[Name]>;
  /** Is called in the jobs' order, with what the kernel returned. */
  readonly collect: (job: number, arrays: Arrays, result: number) => void;
}

const stores = Array.from({ length: SLOTS }, () => new Scratch(Uint8Array));
let board: Board | undefined;
let helpersStarted = 0;

/** A helper that cannot start takes no job, so its error costs only time. */
function startHelper({ buffer }: Board): void {
  const { module, memory } = load();
  const workerData: HelperData = { module, memory, board: buffer };
  helpersStarted++;
  try {
    new Worker(new URL(ENTRY, import.meta.url), { workerData, execArgv: [] })
      .on("error", () => undefined)
      .unref();
  } catch {
    helpersStarted = MOST_HELPERS;
  }
}

function arraysIn<Arrays>(store: Scratch<Uint8Array>, make: (take: Take) => Arrays): Arrays {
  // The first call only adds up the sizes.
  let bytes = 0;
  make((Type, length) => ((bytes += roomFor(Type, length)), new Type(load().memory.buffer, 0, 0)));
  let end = store.reserve(bytes).byteOffset;
  return make((Type, length) => {
    end += roomFor(Type, length);
    return new Type(load().memory.buffer, end - roomFor(Type, length), length);
  });
}

/**
 * Runs a batch on this thread and on any spare cores. Who makes a call has no bearing on its result, and results
 * are collected in order. The callbacks must not start another batch.
 */
export function inParallel<Name extends keyof Kernels, Arrays>(batch: Batch<Name, Arrays>): void {
  const { kernel, jobs, prepare, collect } = batch;
  const { exports, memory } = load();
  (board ??= new Board(exports)).clear();
  const helpers = jobs < LEAST_JOBS ? 0 : Math.min(spareCores(), MOST_HELPERS);
  while (helpersStarted < helpers) startHelper(board);
  const sets = stores.slice(0, 2 * helpers + 1).map((store) => arraysIn(store, batch.arrays));

  if (helpers === 0) {
    const call = exports[kernel] as (...parameters: unknown[]) => number;
    for (let job = 0; job < jobs; job++) collect(job, sets[0]!, call(...prepare(job, sets[0]!)));
    return;
  }
  for (let job = 0, posted = 0; job < jobs; job++) {
    for (; posted < Math.min(job + sets.length, jobs); posted++) {
      const slot = posted % sets.length;
      board.post(slot, kernel, prepare(posted, sets[slot]!) as number[], memory.buffer.byteLength);
    }
    const result = board.finish(job % sets.length);
    if (result === undefined)
      throw new SkytaskError(`The kernel ${kernel} failed. That is a fault of skytask: please report it.`);
    collect(job, sets[job % sets.length]!, result);
  }
}
