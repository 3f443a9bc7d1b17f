/**
 * Aperture-matched photometry of galaxies over many bands.
 * @module skytask/galaxies
 */
// planGalaxies loads a built-in pipeline, also in a program that imports nothing else.
import "../built-ins.js";

export * from "#galaxies";
