/** The inner loops, in WebAssembly with vector instructions. Internal: see the README. */
export { copyBytes } from "./copy.js";
export type { Kernels } from "./engine.js";
export { kernels } from "./module.js";
export { inParallel } from "./parallel.js";
export { Scratch } from "./scratch.js";
export { isLent, withWorkspace, type Take } from "./workspace.js";
