import { z } from "zod";
import { Config, InputError } from "#core";

/** Which side of focus a detector is on. */
export type DefocalType = "extra" | "intra";

/** The optics that decide what a donut looks like. */
export interface Camera {
  /** As messages and files give it. */
  readonly name: string;
  /** Of the primary mirror, in metres. */
  readonly diameter: number;
  /** The central obstruction's diameter, as a fraction of the mirror's. */
  readonly obscuration: number;
  /** In metres. */
  readonly focalLength: number;
  /** In micrometres. */
  readonly pixelSize: number;
  /** The detector's distance from focus, in millimetres. */
  readonly defocus: number;
  /** Whether the extra-focal exposure of a pair has the larger `FOCUSZ` or the smaller. */
  readonly extraFocalFocusZ: "larger" | "smaller";
}

const SIMONYI = { diameter: 8.36, obscuration: 0.612, focalLength: 10.312, pixelSize: 10, defocus: 1.5 };
const AUXILIARY = { diameter: 1.2, obscuration: 0.3525, focalLength: 21.6, pixelSize: 10, defocus: 34.94 };

const CAMERAS: readonly Camera[] = [
  { name: "LSSTCam", ...SIMONYI, extraFocalFocusZ: "larger" },
  { name: "LSSTComCam", ...SIMONYI, extraFocalFocusZ: "larger" },
  { name: "LSSTComCamSim", ...SIMONYI, extraFocalFocusZ: "larger" },
  { name: "LATISS", ...AUXILIARY, extraFocalFocusZ: "smaller" },
];

const REQUIRED_OPTICS = ["diameter", "obscuration", "focalLength", "pixelSize", "defocus"] as const;

const optional = (doc: string): z.ZodDefault<z.ZodNullable<z.ZodNumber>> =>
  z.number().positive().nullable().default(null).describe(doc);

/** Describes any telescope. For a known camera, each field that is set replaces the camera's own value. */
export class TelescopeConfig extends Config.define({
  /** Of the primary mirror, in metres. */
  diameter: optional("The primary mirror's diameter, in metres."),
  /** The central obstruction's diameter, as a fraction of the mirror's. */
  obscuration: z
    .number()
    .min(0)
    .lt(1)
    .nullable()
    .default(null)
    .describe("The central obstruction's diameter, as a fraction of the mirror's."),
  /** In metres. */
  focalLength: optional("The focal length, in metres."),
  /** In micrometres. */
  pixelSize: optional("The side of a pixel, in micrometres."),
  /** The detector's distance from focus, in millimetres. */
  defocus: optional("The detector's distance from focus, in millimetres."),
  /** Which `FOCUSZ` of a pair is extra-focal. */
  extraFocalFocusZ: z
    .enum(["larger", "smaller"])
    .nullable()
    .default(null)
    .describe("Which FOCUSZ of a pair is extra-focal; for an unknown camera, the larger by default."),
}) {}

/** The camera of a name in any letter case, as `telescope` changes or describes it. */
export function resolveCamera(name: string | undefined, telescope: TelescopeConfig): Camera {
  const known = CAMERAS.find((camera) => camera.name.toLowerCase() === name?.trim().toLowerCase());
  const optic = (key: (typeof REQUIRED_OPTICS)[number]): number => {
    const value = telescope[key] ?? known?.[key];
    if (value !== undefined) return value;
    const missing = REQUIRED_OPTICS.filter((each) => telescope[each] === null);
    throw new InputError(
      `${name ? `The camera "${name}" is unknown.` : "The header has no INSTRUME to name the camera."} ` +
        `Set the config field camera to one of ${CAMERAS.map((camera) => camera.name).join(", ")}, ` +
        `or describe the telescope by setting ${missing.map((each) => `telescope.${each}`).join(", ")}.`,
    );
  };
  return {
    name: known?.name ?? name ?? "custom",
    diameter: optic("diameter"),
    obscuration: optic("obscuration"),
    focalLength: optic("focalLength"),
    pixelSize: optic("pixelSize"),
    defocus: optic("defocus"),
    extraFocalFocusZ: telescope.extraFocalFocusZ ?? known?.extraFocalFocusZ ?? "larger",
  };
}

/** The outer radius of a camera's donuts, in pixels. */
export function donutRadius({ diameter, focalLength, pixelSize, defocus }: Camera): number {
  const focalRatio = focalLength / diameter;
  return (1000 * defocus) / (pixelSize * Math.sqrt(4 * focalRatio ** 2 - 1));
}
