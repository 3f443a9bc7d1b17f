/** The inner loops, in WebAssembly with vector instructions. Internal: see the README. */
export { copyBytes } from "./copy.js";
export { kernels, type Kernels } from "./module.js";
export { inParallel, type Take } from "./parallel.js";
export { Scratch } from "./scratch.js";
