import { InputError } from "#core";

/** The red, green and blue of `#rrggbb`, each from 0 to 255. */
export const rgbOf = (color: string): number[] =>
  [1, 3, 5].map((start) => parseInt(color.slice(start, start + 2), 16));

/** Levels from 0 to 255 as RGB triples along a ramp of evenly spaced colours. NaN is black. */
export function colorize(levels: Float32Array, colors: readonly string[]): Uint8ClampedArray {
  if (colors.length < 2) throw new InputError(`A picture needs at least two colours, not ${colors.length}.`);
  const stops = colors.map(rgbOf);
  const data = new Uint8ClampedArray(3 * levels.length);
  levels.forEach((level, index) => {
    if (Number.isNaN(level)) return;
    const position = Math.min(level / 255, 1) * (stops.length - 1);
    const below = Math.min(Math.floor(position), stops.length - 2);
    for (let channel = 0; channel < 3; channel++) {
      const low = stops[below]![channel]!;
      data[3 * index + channel] = low + (position - below) * (stops[below + 1]![channel]! - low);
    }
  });
  return data;
}

/** The colour, as `#rrggbb`, that lies a share of the way along such a ramp. */
export function colorAt(share: number, colors: readonly string[]): string {
  return `#${Buffer.from(colorize(Float32Array.of(255 * share), colors)).toString("hex")}`;
}
