// The module that a helper thread runs. It loads nothing else of skytask, so that it starts quickly.
import { workerData } from "node:worker_threads";
import { Board } from "./board.js";
import { instantiate } from "./engine.js";
import type { Loaded } from "./module.js";

export interface HelperData extends Pick<Loaded, "module" | "memory"> {
  readonly board: SharedArrayBuffer;
}

const { module, memory, board } = workerData as HelperData;

new Board(instantiate(module, memory), board).serve((address) => {
  // A thread learns that another has grown the memory only when it asks.
  if (address >= memory.buffer.byteLength) memory.grow(0);
});
