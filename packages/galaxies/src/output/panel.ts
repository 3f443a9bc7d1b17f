import { boxAround, clipBox, Image } from "#image";
import { percentile } from "#numerics";
import { Picture, type Mark } from "#report";
import { DEGREE, type SkyEllipse } from "../ellipse.js";
import { averageBlocks, toBlock } from "../maps/pixels.js";
import { stepTowards, type TargetMap } from "../maps/target-map.js";
import { fromSketch } from "../sky/sketch.js";
import type { GalaxyBand } from "../tables/bands.js";
import { coloursOf } from "./colour-maps.js";

const OUTLINE_COLOUR = "#00FF40";
const STRETCH_PERCENTILES = [7.5, 99.5] as const;

/** What one panel of a thumbnail grid shows. */
export interface Panel {
  readonly map: TargetMap;
  readonly band: GalaxyBand;
  /** Of the sky that is to be taken from the map. */
  readonly skySketch: readonly number[] | undefined;
  /** This and `own` are without the beam. */
  readonly aperture: SkyEllipse;
  readonly own: SkyEllipse | undefined;
}

/** The square that all panels of a grid show. */
export interface View {
  /** From the source to each side. */
  readonly reachArcsec: number;
  /** In pixels of the picture. */
  readonly size: number;
}

/** The map less its sky, with north up and east left. Fine pixels are averaged, and coarse ones stay square. */
function northUp(
  { map: { image, wcs, centre, pixelArcsec }, skySketch }: Panel,
  { reachArcsec, size }: View,
): Image {
  const step = (2 * reachArcsec) / size;
  const box = clipBox(boxAround(centre, Math.ceil((Math.SQRT2 * reachArcsec) / pixelArcsec) + 1), image);
  const factor = Math.min(Math.max(Math.round(step / pixelArcsec), 1), box.width, box.height);
  const blocks = averageBlocks(image.cutout(box), factor);
  const skyAt = skySketch && fromSketch(skySketch, image);
  const jacobian = wcs.jacobian(centre);
  const [west, north] = [stepTowards(jacobian, step, 0), stepTowards(jacobian, 0, step)];
  const middle = (size - 1) / 2;
  const view = new Image(size, size);
  for (let row = 0; row < size; row++) {
    for (let column = 0; column < size; column++) {
      const x = centre.x + (column - middle) * west.x + (row - middle) * north.x;
      const y = centre.y + (column - middle) * west.y + (row - middle) * north.y;
      const value = blocks.get(
        Math.round(toBlock(x - box.x0, factor)),
        Math.round(toBlock(y - box.y0, factor)),
      );
      view.set(column, row, value - (skyAt?.(x, y) ?? 0));
    }
  }
  return view;
}

/** A cleaned map with its aperture (solid), its annulus (dashed) and the band's own ellipse (dotted). */
export function drawPanel(panel: Panel, view: View): Picture {
  const { map, band, aperture, own } = panel;
  const middle = (view.size - 1) / 2;
  function outline({ semimajorArcsec, axialRatio, positionAngle }: SkyEllipse, scale = 1): Mark {
    const length = (axis: number): number =>
      (scale * Math.hypot(axis, (map.beam * map.pixelArcsec) / 2) * view.size) / (2 * view.reachArcsec);
    return {
      x: middle,
      y: middle,
      a: length(semimajorArcsec),
      b: length(semimajorArcsec / axialRatio),
      theta: positionAngle * DEGREE,
      color: OUTLINE_COLOUR,
    };
  }
  const marks = [
    outline(aperture),
    ...[band.annulus.inner, band.annulus.outer].map((scale) => ({
      ...outline(aperture, scale),
      dashed: true,
    })),
    ...(own ? [{ ...outline(own), dotted: true }] : []),
  ];
  const image = northUp(panel, view);
  const limits = [
    percentile(image.pixels, STRETCH_PERCENTILES[0]),
    percentile(image.pixels, STRETCH_PERCENTILES[1]),
  ] as const;
  return new Picture(image, {
    size: view.size,
    stretch: "asinh",
    limits,
    colors: coloursOf(band.colourMap),
    marks,
    label: band.name,
  });
}
