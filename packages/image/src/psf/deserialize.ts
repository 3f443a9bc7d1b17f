import { InputError } from "#core";
import type { Image } from "../image.js";
import { GaussianPsf, MoffatPsf } from "./analytic.js";
import { EmpiricalPsf } from "./empirical.js";
import type { Psf } from "./psf.js";

/** Rebuilds a PSF from `Psf.serialize`'s image and keywords. An image without keywords is a plain table. */
export function deserializePsf(image: Image, header: { get(keyword: string): unknown }): Psf {
  const numberOf = (keyword: string): number | undefined => {
    const value = header.get(keyword);
    return typeof value === "number" ? value : undefined;
  };
  const shape = {
    fwhm: numberOf("PSFFWHM") ?? NaN,
    axisRatio: numberOf("PSFRATIO"),
    theta: numberOf("PSFTHETA"),
    halfSize: numberOf("PSFHALF"),
  };
  const type = header.get("PSFTYPE") ?? "EMPIRICAL";
  if (type === "EMPIRICAL") return new EmpiricalPsf(image, numberOf("OVERSAMP"));
  if (type === "GAUSSIAN") return new GaussianPsf(shape);
  if (type === "MOFFAT") return new MoffatPsf({ ...shape, beta: numberOf("PSFBETA") });
  throw new InputError(`PSFTYPE is ${JSON.stringify(type)}; it must be EMPIRICAL, GAUSSIAN or MOFFAT.`);
}
