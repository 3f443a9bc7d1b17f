import { once } from "node:events";
import { statSync } from "node:fs";
import { availableParallelism } from "node:os";
import { resolve } from "node:path";
import { isMainThread, Worker } from "node:worker_threads";
import { limitConcurrency } from "../concurrency.js";
import type { ChoreReply } from "./chore-entry.js";
import { doChore, type Chore, type Written } from "./chores.js";

const IS_SOURCE = import.meta.url.endsWith(".ts");
const ENTRY = new URL(IS_SOURCE ? "./chore-entry.source.mjs" : "./chore-entry.js", import.meta.url);

/** A smaller file is hashed in less time than a thread takes to start. */
export const LARGE_FILE_BYTES = 2 ** 24;
/** More would only wait for the disk. */
const MAX_THREADS = 4;

const idle: Worker[] = [];
const inTurn = limitConcurrency(Math.min(availableParallelism(), MAX_THREADS));

async function inThread(chore: Chore): Promise<Written> {
  const thread = idle.pop() ?? new Worker(ENTRY, { execArgv: [] });
  thread.ref();
  thread.postMessage(chore);
  const [reply] = (await once(thread, "message")) as [ChoreReply];
  thread.unref();
  idle.push(thread);
  if ("checksum" in reply) return reply;
  throw Object.assign(new Error(reply.message), reply);
}

/** Does a chore on a large file in another thread, where it goes on while this one computes. */
export async function runChore(chore: Chore): Promise<Written> {
  if (!isMainThread || statSync(chore.source).size < LARGE_FILE_BYTES) return doChore(chore);
  const absolute = { ...chore, source: resolve(chore.source) };
  return inTurn(() => inThread(absolute));
}
