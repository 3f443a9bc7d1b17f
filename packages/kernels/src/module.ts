import { readFileSync } from "node:fs";
import { SkytaskError } from "#core";
import { compile, instantiate, sharedMemory, type Kernels, type Memory } from "./engine.js";

export const PAGE_BYTES = 65_536;
/** The compiler keeps its constants in the first page. */
export const RESERVED_PAGES = 1;
/** 2 GiB, so that every address is a small integer to the engine. */
export const MOST_PAGES = 32_768;

export interface Loaded {
  readonly module: object;
  readonly memory: Memory;
  readonly exports: Kernels;
}

let loaded: Loaded | undefined;

function reserveMemory(): Memory {
  try {
    return sharedMemory(RESERVED_PAGES, MOST_PAGES);
  } catch (cause) {
    throw new SkytaskError(
      "Node could not reserve the 10 GB of addresses that WebAssembly takes in each thread, though it uses few of them. " +
        "Lift the limit with `ulimit -v unlimited`, or set NODE_OPTIONS=--disable-wasm-trap-handler, which needs 2 GB.",
      { cause },
    );
  }
}

/** This thread's instance of the kernels, made on first use. */
export function load(): Loaded {
  if (loaded) return loaded;
  const module = compile(readFileSync(new URL("../build/kernels.wasm", import.meta.url)));
  const memory = reserveMemory();
  return (loaded = { module, memory, exports: instantiate(module, memory) });
}

export const kernels = (): Kernels => (loaded ?? load()).exports;
