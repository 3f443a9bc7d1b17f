/** Statistics, Fourier methods, interpolation, fitting and random numbers on plain arrays. @module */
export type { Grid } from "./grid.js";
export { cubicWeights, interpolateBicubic, interpolateBilinear, interpolateLinear, parabolaPeakOffset } from "./interpolation.js";
