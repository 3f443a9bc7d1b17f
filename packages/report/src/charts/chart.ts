import type { Point } from "#image";
import { html, type Html } from "../html.js";
import { colorAt } from "../pictures/colors.js";
import { scaleOf, type ChartAxis, type Scale } from "./scale.js";

/** Something to draw in a {@link chart}, in the units of its axes. */
export interface ChartMark {
  /** A dot at each point, a line through them, or a box whose opposite corners they are. */
  readonly shape: "dots" | "line" | "box";
  /** Those that are not finite are left out. */
  readonly points: readonly Point[];
  /** A colour as `#rrggbb`, or a value for the chart's `shades`. Default blue. */
  readonly color?: string | number;
  /** The width of a dot or a line on the screen, in pixels. Default 4 and 2. */
  readonly size?: number;
  /** For a line. */
  readonly isDashed?: boolean;
  /** Lists it in the key. */
  readonly label?: string;
}

/** What a {@link chart} shows. */
export interface ChartOptions {
  /** The axis that runs to the right. */
  readonly x: ChartAxis;
  /** The axis that runs upwards. */
  readonly y: ChartAxis;
  /** Later ones lie on top. */
  readonly marks: readonly ChartMark[];
  /** For marks whose colour is a number: what that measures, and evenly spaced colours as `#rrggbb`. */
  readonly shades?: ChartAxis & { /** From low to high. */ readonly colors: readonly string[] };
  /** Of the area within the axes, in pixels. Default 300. */
  readonly width?: number;
  /** Likewise. Default 200. */
  readonly height?: number;
}

/** The area within the axes. Its top left corner is the origin of the drawing. */
interface Frame {
  readonly width: number;
  readonly height: number;
  readonly x: Scale;
  readonly y: Scale;
}

const BLUE = "#0072b2";
/** In pixels, as are the next two. A digit of the labels is no wider. */
const LETTER_WIDTH = 7;
const TICK_SPACING = 55;
const BAR = { left: 14, width: 12, steps: 32 };

const rounded = (value: number): number => Math.round(10 * value) / 10;
const labelsWidth = ({ ticks }: Scale): number =>
  LETTER_WIDTH * Math.max(0, ...ticks.map(({ label }) => label.length));

const text = (x: number, y: number, anchor: "start" | "middle" | "end", content: string): Html =>
  html`<text x="${rounded(x)}" y="${rounded(y)}" dy=".35em" text-anchor="${anchor}">${content}</text>`;

function drawMark(
  { shape, points, size, isDashed }: ChartMark,
  color: string,
  frame: Frame,
): Html | undefined {
  const placed = points
    .map(({ x, y }) => ({
      x: rounded(frame.width * frame.x.place(x)),
      y: rounded(frame.height * (1 - frame.y.place(y))),
    }))
    .filter(({ x, y }) => !Number.isNaN(x + y));
  const [first, last] = [placed[0], placed.at(-1)];
  if (!first || !last) return undefined;
  if (shape === "box")
    return html`<path d="M${first.x} ${first.y}H${last.x}V${last.y}H${first.x}z" fill="${color}" shape-rendering="crispEdges"/>`;
  if (shape === "line") {
    const dashes = isDashed && html` stroke-dasharray="4 3"`;
    return html`<polyline points="${placed.map(({ x, y }) => `${x},${y}`).join(" ")}" fill="none" stroke="${color}" stroke-width="${size ?? 2}"${dashes}/>`;
  }
  const dots = placed.map(({ x, y }) => html`<circle cx="${x}" cy="${y}" r="${(size ?? 4) / 2}"/>`);
  return html`<g fill="${color}">${dots}</g>`;
}

function drawAxes({ width, height, x, y }: Frame, options: ChartOptions): Html {
  const across = x.ticks.map(({ value, label }) => ({ at: rounded(width * x.place(value)), label }));
  const down = y.ticks.map(({ value, label }) => ({ at: rounded(height * (1 - y.place(value))), label }));
  const grid = [
    ...across.map(({ at }) => `M${at} 0V${height + 4}`),
    ...down.map(({ at }) => `M-4 ${at}H${width}`),
  ];
  return html`${[
    html`<path d="${grid.join("")}" stroke="#e4e8ec"/>`,
    html`<rect width="${width}" height="${height}" fill="none" stroke="#c9d1d9"/>`,
    across.map(({ at, label }) => text(at, height + 13, "middle", label)),
    down.map(({ at, label }) => text(-7, at, "end", label)),
    html`<g font-size="12">${text(width / 2, height + 30, "middle", options.x.title)}`,
    html`<g transform="rotate(-90)">${text(-height / 2, -labelsWidth(y) - 18, "middle", options.y.title)}</g></g>`,
  ]}`;
}

function drawKey(labelled: readonly ChartMark[], colorOf: (mark: ChartMark) => string): Html[] {
  let left = 0;
  return labelled.map((mark) => {
    const entry = html`<circle cx="${left + 4}" cy="-12" r="4" fill="${colorOf(mark)}"/>${text(left + 12, -12, "start", mark.label!)}`;
    left += 22 + LETTER_WIDTH * mark.label!.length;
    return entry;
  });
}

function drawShades(
  { width, height }: Frame,
  scale: Scale,
  { title, colors }: NonNullable<ChartOptions["shades"]>,
): Html {
  const [left, step] = [width + BAR.left, height / BAR.steps];
  const bands = Array.from({ length: BAR.steps }, (_, k) => {
    const color = colorAt(1 - (k + 0.5) / BAR.steps, colors);
    // Each reaches to the bottom, so that no seam shows.
    return html`<path d="M${left} ${rounded(k * step)}h${BAR.width}V${height}H${left}z" fill="${color}"/>`;
  });
  const labels = scale.ticks.map(({ value, label }) =>
    text(left + BAR.width + 4, height * (1 - scale.place(value)), "start", label),
  );
  return html`${bands}${labels}${text(left, -14, "start", title)}`;
}

/** Draws dots, lines and boxes between two axes, as inline SVG. Unlike `plot` it loads no library, and so takes next to no time. */
export function chart(options: ChartOptions): Html {
  const { marks, shades, width = 300, height = 200 } = options;
  const points = marks.flatMap((mark) => mark.points);
  const ticksAlong = (length: number): number => Math.max(Math.round(length / TICK_SPACING), 2);
  const frame: Frame = {
    width: Math.round(width),
    height: Math.round(height),
    x: scaleOf(
      options.x,
      points.map(({ x }) => x),
      ticksAlong(width),
    ),
    y: scaleOf(
      options.y,
      points.map(({ y }) => y),
      ticksAlong(height) + 1,
    ),
  };
  const values = marks.flatMap(({ color }) => (typeof color === "number" ? color : []));
  const shading = shades && scaleOf(shades, values, ticksAlong(height));
  const colorOf = ({ color = BLUE }: ChartMark): string =>
    typeof color === "string" ? color : shading ? colorAt(shading.place(color), shades.colors) : BLUE;
  const labelled = marks.filter(({ label }) => label !== undefined);

  const [left, top] = [labelsWidth(frame.y) + 28, shades || labelled.length > 0 ? 24 : 8];
  const right = shading
    ? BAR.left + Math.max(BAR.width + 6 + labelsWidth(shading), (LETTER_WIDTH + 2) * shades.title.length)
    : labelsWidth(frame.x) / 2;
  const [across, down] = [Math.ceil(left + frame.width + right), top + frame.height + 40];
  const parts = [
    drawAxes(frame, options),
    marks.map((mark) => drawMark(mark, colorOf(mark), frame)),
    drawKey(labelled, colorOf),
    shading && drawShades(frame, shading, shades),
  ];
  return html`<svg class="chart" role="img" width="${across}" height="${down}" viewBox="${-left} ${-top} ${across} ${down}" font-size="11" aria-label="${options.y.title} against ${options.x.title}">${parts}</svg>`;
}
