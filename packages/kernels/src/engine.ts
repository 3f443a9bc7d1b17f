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

export const compile = (bytes: Uint8Array): object => new WebAssembly.Module(bytes);

/** Growing an unshared memory would detach its buffer, after which V8 checks for that in every typed-array loop. */
export const sharedMemory = (initial: number, maximum: number): Memory =>
  new WebAssembly.Memory({ initial, maximum, shared: true });

export const instantiate = (module: object, memory: Memory): Kernels =>
  new WebAssembly.Instance(module, { env: { memory } }).exports;
