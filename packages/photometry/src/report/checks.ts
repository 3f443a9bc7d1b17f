import type { Characterization, Point, Psf, ReferenceResidual, Size } from "#image";
import { percentile } from "#numerics";
import { chart, figure, type ChartMark, type ChartOptions, type Html } from "#report";
import { shapeOfPsf } from "../psf/outline.js";

const CELLS = 8;
const YELLOW_TO_BROWN = ["#fff3b0", "#f9a63a", "#a8430a"];
/** Its middle is dark enough to be seen on white. */
const BLUE_TO_ORANGE = ["#0b559f", "#d4d4d4", "#c24e00"];

/** A chart of the image's own proportions, with its pixels as the axes. */
function fieldFrame({ width, height }: Size): Omit<ChartOptions, "marks"> {
  const scale = 240 / Math.max(width, height);
  return {
    width: Math.max(scale * width, 60),
    height: Math.max(scale * height, 60),
    x: { title: "x", limits: [0, width] },
    y: { title: "y", limits: [0, height] },
  };
}

export function locusFigure({ sources }: Characterization): Html | undefined {
  if (sources.length === 0) return undefined;
  const dots = (label: string, color: string, areStars: boolean): ChartMark => ({
    shape: "dots",
    points: sources
      .filter(({ isPsfStar }) => isPsfStar === areStars)
      .map(({ size, significance }) => ({ x: significance, y: size })),
    label,
    color,
  });
  const locus = chart({
    x: { title: "Peak over noise", isLog: true },
    y: { title: "Size (pixels)", isLog: true },
    marks: [dots("other", "#999999", false), dots("PSF star", "#d55e00", true)],
  });
  return figure(locus, "The stellar locus: the FWHM of the Gaussian that matches each bright source.");
}

export function psfMapFigure(psf: Psf, size: Size): Html | undefined {
  if (psf.at({ x: 0, y: 0 }) === psf) return undefined;
  const [across, up] = [size.width / CELLS, size.height / CELLS];
  const cells = Array.from({ length: CELLS ** 2 }, (_, i) => {
    const centre = { x: ((i % CELLS) + 0.5) * across, y: (Math.floor(i / CELLS) + 0.5) * up };
    const { a, b, theta } = shapeOfPsf(psf, centre);
    return { centre, fwhm: psf.fwhmAt(centre), ellipticity: 1 - b / a, theta };
  });
  const most = Math.max(...cells.map(({ ellipticity }) => ellipticity), 0.05);
  const around = ({ x, y }: Point, dx: number, dy: number): Point[] => [
    { x: x - dx, y: y - dy },
    { x: x + dx, y: y + dy },
  ];
  const tiles = cells.map(({ centre, fwhm }): ChartMark => ({
    shape: "box",
    points: around(centre, across / 2, up / 2),
    color: fwhm,
  }));
  const whiskers = cells.map(({ centre, ellipticity, theta }): ChartMark => {
    const half = (0.45 * Math.min(across, up) * ellipticity) / most;
    const points = around(centre, half * Math.cos(theta), half * Math.sin(theta));
    return { shape: "line", points, color: "#000000", size: 1.5 };
  });
  return figure(
    chart({
      ...fieldFrame(size),
      shades: { title: "FWHM", colors: YELLOW_TO_BROWN },
      marks: [...tiles, ...whiskers],
    }),
    `The PSF's width in pixels, and its long axis. The longest line is an ellipticity of ${most.toFixed(2)}.`,
  );
}

export function referenceFigures(references: readonly ReferenceResidual[], size: Size): Html[] {
  if (references.length === 0) return [];
  const limit = Math.max(
    2 *
      percentile(
        references.map(({ residual }) => Math.abs(residual)),
        85,
      ),
    0.01,
  );
  const limits = [-limit, limit] as const;
  const byMagnitude = chart({
    x: { title: "Reference magnitude" },
    y: { title: "Measured − reference (mag)", limits },
    marks: [
      { shape: "dots", points: references.map(({ magnitude, residual }) => ({ x: magnitude, y: residual })) },
    ],
  });
  const byPosition = chart({
    ...fieldFrame(size),
    shades: { title: "mag", limits, colors: BLUE_TO_ORANGE },
    marks: references.map((star) => ({ shape: "dots", points: [star], color: star.residual, size: 7 })),
  });
  return [
    figure(
      byMagnitude,
      "Residuals against the reference catalogue. Those beyond the axis are drawn at its ends.",
    ),
    figure(
      byPosition,
      "The same over the image. A pattern calls for a flat field, or for photoCal.maxOrder.",
    ),
  ];
}
