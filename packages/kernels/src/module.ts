import { readFileSync } from "node:fs";
import type * as Compiled from "../build/kernels.js";

/** The functions that `assembly/index.ts` exports. An array is given as its `byteOffset` in a `Scratch`. */
export type Kernels = typeof Compiled;

export interface Memory {
  readonly buffer: SharedArrayBuffer;
  grow(pages: number): number;
}

/** The part of the WebAssembly API that is used here; TypeScript declares it only for browsers. */
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Memory: new (limits: { initial: number; maximum: number; shared: true }) => Memory;
  Instance: new (module: object, imports: object) => { exports: Kernels };
};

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

export const instantiate = (module: object, memory: Memory): Kernels =>
  new WebAssembly.Instance(module, { env: { memory } }).exports;

let loaded: Loaded | undefined;

/** This thread's instance of the kernels, made on first use. */
export function load(): Loaded {
  if (loaded) return loaded;
  const module = new WebAssembly.Module(readFileSync(new URL("../build/kernels.wasm", import.meta.url)));
  // Growing an unshared memory would detach its buffer, after which V8 checks for that in every typed-array loop.
  const memory = new WebAssembly.Memory({ initial: RESERVED_PAGES, maximum: MOST_PAGES, shared: true });
  return (loaded = { module, memory, exports: instantiate(module, memory) });
}

export const kernels = (): Kernels => (loaded ?? load()).exports;
