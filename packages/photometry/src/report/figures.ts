import { countOf } from "#core";
import { apertureSum, boxAround, Image, type Exposure, type Psf, type Table } from "#image";
import { chart, figure, html, Picture, sample, type Html } from "#report";
import { SourceFlag } from "../flags.js";

/** More marks would hide the image, and swell the page. */
const MAX_MARKS = 600;
const MAX_POINTS = 500;
const GROWTH_STEPS = 60;

/** The first kind whose flags a source has. The last takes all the rest. */
const KINDS = [
  { name: "saturated", flags: SourceFlag.SATURATED, color: "#ff5c5c" },
  { name: "blended", flags: SourceFlag.BLENDED, color: "#ffb000" },
  { name: "other", flags: 0, color: "#3ddc84" },
] as const;

/** The image, with its brightest sources circled. */
export async function sourcesFigure(exposure: Exposure, sources: Table, title: string): Promise<Html> {
  const [xs, ys, flags] = [sources.numbers("x"), sources.numbers("y"), sources.numbers("flags")];
  const fluxes = sources.numbers("flux");
  const rows = [...xs.keys()].sort((a, b) => (fluxes[b]! || 0) - (fluxes[a]! || 0)).slice(0, MAX_MARKS);
  const marks = rows.map((row) => ({
    x: xs[row]!,
    y: ys[row]!,
    a: 2 * (exposure.psf?.fwhm ?? 2),
    color: KINDS.find((kind) => kind.flags === 0 || flags[row]! & kind.flags)!.color,
  }));
  const shown = rows.length < sources.length ? `the ${rows.length} brightest of ` : "";
  const key = KINDS.map(({ name, color }) => html` <span style="color:${color}">●</span>&nbsp;${name}`);
  return figure(
    await new Picture(exposure.image, { size: 640, marks, label: title }).toHtml(),
    html`${title}, less its sky, with ${shown}${countOf(sources.length, "source")}:${key}`,
  );
}

/** The PSF's core and wings, sampled finer than the pixels. */
export async function psfFigure(psf: Psf): Promise<Html> {
  const reach = Math.min(Math.ceil(4 * psf.fwhm), psf.halfSize);
  const side = 121;
  const step = (2 * reach) / (side - 1);
  const image = new Image(side, side);
  const [pixel, value] = [boxAround({ x: 0, y: 0 }, 0), new Float64Array(1)];
  let peak = 0;
  for (let i = 0; i < side * side; i++) {
    psf.render({ x: reach - step * (i % side), y: reach - step * Math.floor(i / side) }, pixel, value);
    image.pixels[i] = value[0]!;
    peak = Math.max(peak, value[0]!);
  }
  const picture = new Picture(image, { size: 2 * side, stretch: "log", limits: [0, peak], label: "PSF" });
  return figure(
    await picture.toHtml(),
    `The PSF, of FWHM ${psf.fwhm.toFixed(2)} pixels: ${2 * reach} pixels across, on a logarithmic scale.`,
  );
}

/** The share of the PSF's light within each radius. */
export function growthFigure(psf: Psf, calibFluxRadius = Infinity): Html {
  const stamp = psf.computeImage();
  const within = (radius: number): number =>
    radius > 0 ? apertureSum(stamp, { shape: "circle", x: -stamp.x0, y: -stamp.y0, radius }).sum : 0;
  const points = Array.from({ length: GROWTH_STEPS + 1 }, (_, k) => {
    const radius = (psf.halfSize * k) / GROWTH_STEPS;
    return { x: radius, y: within(radius) };
  });
  const isTotal = calibFluxRadius === Infinity;
  const limits = [0, 1.05] as const;
  const curve = chart({
    x: { title: "Radius (pixels)", limits: [0, Math.max(psf.halfSize, isTotal ? 0 : calibFluxRadius)] },
    y: { title: "Enclosed light", limits },
    marks: [
      { shape: "line", points },
      {
        shape: "line",
        points: limits.map((y) => ({ x: calibFluxRadius, y })),
        color: "#d55e00",
        size: 1,
        isDashed: true,
      },
    ],
  });
  const meaning = isTotal
    ? "Fluxes are totals."
    : `Fluxes are the ${(100 * within(calibFluxRadius)).toFixed(1)}% within ${calibFluxRadius} pixels (dashed).`;
  return figure(curve, `The PSF's curve of growth. ${meaning}`);
}

/** Each source's error against its magnitude; nothing if none has one. */
export function errorsFigure(sources: Table): Html | undefined {
  const errors = sources.numbers("mag_err");
  const points = Array.from(sources.numbers("mag"), (x, row) => ({ x, y: errors[row]! }))
    .filter(({ y }) => y > 0)
    .sort((a, b) => a.x - b.x);
  if (points.length === 0) return undefined;
  const scatter = chart({
    x: { title: "Magnitude" },
    y: { title: "Error (mag)", isLog: true },
    marks: [{ shape: "dots", points: sample(points, MAX_POINTS), size: 3.5 }],
  });
  return figure(scatter, "Formal errors, without that of the zero point.");
}
