import { encodePng } from "#io";
import { rgbOf } from "./colors.js";
import { CHARACTER, dotsOf } from "./font.js";
import type { PlacedMark } from "./marks.js";
import type { Picture } from "./picture.js";

type Paint = (x: number, y: number, color: readonly number[]) => void;

const MARGIN = 6;
const DOT = 2;
const HEADING = CHARACTER.height * DOT + MARGIN;
/** The lengths of a stroke and of the gap after it, in pixels. */
const PATTERNS = { solid: [1, 0], dashed: [5, 5], dotted: [1.5, 3] } as const;

function paintPixels({ width, height, raster }: Picture, paint: Paint): void {
  const color = [0, 0, 0];
  const channels = raster.data.length / (raster.width * raster.height);
  for (let y = 0; y < height; y++) {
    const row = Math.floor(((y + 0.5) * raster.height) / height) * raster.width;
    for (let x = 0; x < width; x++) {
      const start = channels * (row + Math.floor(((x + 0.5) * raster.width) / width));
      for (let channel = 0; channel < 3; channel++)
        color[channel] = raster.data[start + (channel % channels)]!;
      paint(x, y, color);
    }
  }
}

function paintMark({ x, y, a, b, theta, color, dashed, dotted }: PlacedMark, paint: Paint): void {
  const rgb = rgbOf(color);
  const [stroke, gap] = PATTERNS[dotted ? "dotted" : dashed ? "dashed" : "solid"];
  const steps = Math.min(Math.ceil(4 * Math.PI * Math.max(a, b)), 100_000);
  const [cos, sin] = [Math.cos(theta), Math.sin(theta)];
  for (let step = 0; step < steps; step++) {
    if ((step / 2) % (stroke + gap) >= stroke) continue;
    const phase = (2 * Math.PI * step) / steps;
    const [u, v] = [a * Math.cos(phase), b * Math.sin(phase)];
    paint(Math.floor(x + u * cos - v * sin), Math.floor(y + u * sin + v * cos), rgb);
  }
}

function paintLabel({ label, width }: Picture, paint: Paint): void {
  const dot = label.length * CHARACTER.width * DOT <= width ? DOT : 1;
  for (const [x, y] of dotsOf(label)) {
    for (let part = 0; part < dot * dot; part++)
      paint(x * dot + (part % dot), y * dot + Math.floor(part / dot), [30, 30, 30]);
  }
}

/** Pictures with their marks and labels as one PNG file, by default in a grid that is nearly square. */
export function encodePictureGrid(
  pictures: readonly Picture[],
  columns: number = Math.ceil(Math.sqrt(pictures.length)),
): Promise<Uint8Array> {
  const cellWidth = Math.max(0, ...pictures.map(({ width }) => width)) + MARGIN;
  const cellHeight = Math.max(0, ...pictures.map(({ height }) => height)) + HEADING + MARGIN;
  const width = Math.max(columns, 1) * cellWidth + MARGIN;
  const height = Math.ceil(pictures.length / Math.max(columns, 1)) * cellHeight + MARGIN;
  const data = new Uint8Array(3 * width * height).fill(255);

  pictures.forEach((picture, index) => {
    const [left, top] = [
      MARGIN + (index % columns) * cellWidth,
      MARGIN + Math.floor(index / columns) * cellHeight,
    ];
    const within =
      (offset: number, rows: number): Paint =>
      (x, y, color) => {
        if (!(x >= 0 && x < picture.width && y >= 0 && y < rows)) return;
        const start = 3 * ((top + offset + y) * width + left + x);
        for (let channel = 0; channel < 3; channel++) data[start + channel] = color[channel]!;
      };
    paintLabel(picture, within(0, HEADING));
    paintPixels(picture, within(HEADING, picture.height));
    for (const mark of picture.marks) paintMark(mark, within(HEADING, picture.height));
  });
  return encodePng({ width, height, data });
}
