import type { Image } from "#image";
import { encodePng } from "#io";
import { html, type Html } from "../html.js";
import { colorize } from "./colors.js";
import { placeMark, type Mark, type PlacedMark } from "./marks.js";
import { binDown, defaultLimits, STRETCHES } from "./stretch.js";

/** How a {@link Picture} shows an image. */
export interface PictureOptions {
  /** The length of its longer side on the screen, in pixels. Default 200. */
  readonly size?: number;
  /** The values shown as black and as white; by default from just below the sky to nearly the peak. */
  readonly limits?: readonly [number, number];
  /** Default `asinh`. */
  readonly stretch?: "linear" | "asinh" | "log";
  /** Evenly spaced colours as `#rrggbb`, to take the place of black to white. NaN stays black. */
  readonly colors?: readonly string[] | undefined;
  /** Outlines to draw. One that is not finite is left out. */
  readonly marks?: readonly Mark[];
  /** Says what it shows: a tooltip in a page, and a heading in a PNG file. */
  readonly label?: string;
}

function outline({ x, y, a, b, theta, color, dashed, dotted }: PlacedMark): Html {
  const [cx, cy, rx, ry, degrees] = [x, y, a, b, (theta * 180) / Math.PI].map((value) => value.toFixed(1));
  const rotation = a !== b && html` transform="rotate(${degrees} ${cx} ${cy})"`;
  const dashes = (dashed || dotted) && html` stroke-dasharray="${dotted ? 1 : 4} 3"`;
  return html`<ellipse cx="${cx}" cy="${cy}" rx="${rx}" ry="${ry}" stroke="${color}"${rotation}${dashes}/>`;
}

/** An image in shades of grey or other colours, with +x to the right and +y upwards. It keeps none of the image's pixels. */
export class Picture {
  /** On the screen, in pixels. */
  readonly width: number;
  /** On the screen, in pixels. */
  readonly height: number;
  /** The values shown as black and as white. Give them to another picture to compare the two. */
  readonly limits: readonly [number, number];
  /** What it shows. */
  readonly label: string;
  /** @internal */
  readonly marks: readonly PlacedMark[];
  /** @internal */
  readonly raster: { readonly width: number; readonly height: number; readonly data: Uint8ClampedArray };

  constructor(image: Image, options: PictureOptions = {}) {
    const { size = 200, stretch = "asinh", marks = [], label = "" } = options;
    const factor = Math.ceil(Math.max(image.width, image.height) / size);
    const { width, height, values } = binDown(image, factor);
    const zoom = size / Math.max(width, height);
    this.width = Math.max(1, Math.round(width * zoom));
    this.height = Math.max(1, Math.round(height * zoom));
    this.label = label;
    this.limits = options.limits ?? defaultLimits(values);
    this.marks = marks
      .map((mark) => placeMark(mark, zoom / factor, this.height))
      .filter(({ x, y, a, b, theta }) => Number.isFinite(x + y + a + b + theta));

    const [low, high] = this.limits;
    const levels = new Float32Array(values.length);
    const shade = STRETCHES[stretch];
    for (let y = 0; y < height; y++) {
      const fromTop = (height - 1 - y) * width;
      for (let x = 0; x < width; x++)
        levels[fromTop + x] = 255 * shade(Math.max(0, (values[y * width + x]! - low) / (high - low)));
    }
    const data = options.colors ? colorize(levels, options.colors) : new Uint8ClampedArray(levels);
    this.raster = { width, height, data };
  }

  /** The picture as inline SVG. */
  async toHtml(): Promise<Html> {
    const { width, height, label } = this;
    const png = Buffer.from(await encodePng(this.raster)).toString("base64");
    const image = html`<image width="${width}" height="${height}" preserveAspectRatio="none" href="data:image/png;base64,${png}"/>`;
    const marks = html`<g fill="none">${this.marks.map(outline)}</g>`;
    return html`<svg class="picture" role="img" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}"><title>${label}</title>${image}${marks}</svg>`;
  }
}
