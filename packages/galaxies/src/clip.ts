import { sigmaClip, type ClipOptions, type ClippedStatistics } from "#numerics";

/** All clipping here stops once a round changes σ by at most 0.1%. */
export const CLIPPING: ClipOptions = { tolerance: 1e-3 };

/** The statistics that are left after clipping at 3σ about the median. */
export const clip = (values: ArrayLike<number>): ClippedStatistics => sigmaClip(values, CLIPPING);
