import { exposureStorage, tableStorage, type DatasetHandle } from "#datasets";
import { boxAround, clipBox, isOnGrid, type Image } from "#image";
import { median, robustScatter } from "#numerics";
import { figure, gallery, html, Picture, sample, type Html } from "#report";
import { drawnSources } from "../catalog/output.js";

const STAMP_COUNT = 10;
const STAMP_SIZE = 96;
/** In units of the noise: black, and the least white. */
const LIMITS = { low: -2, high: 25 };

/** Both on one scale, which starts just below the sky. */
async function pairOf(before: Image, after: Image): Promise<Html[]> {
  const [sky, noise] = [median(before.pixels), robustScatter(before.pixels)];
  let peak = sky;
  for (const value of after.pixels) if (value > peak) peak = value;
  const limits = [
    sky + LIMITS.low * noise,
    Math.max(sky + LIMITS.high * noise, sky + 0.2 * (peak - sky)),
  ] as const;
  return [
    await new Picture(before, { size: STAMP_SIZE, limits, label: "Before" }).toHtml(),
    await new Picture(after, { size: STAMP_SIZE, limits, label: "After" }).toHtml(),
  ];
}

/** Some of an image's fakes, from bright to faint, each before and after. */
export async function stampsOf(
  input: DatasetHandle,
  output: DatasetHandle,
  catalog: DatasetHandle,
): Promise<Html | undefined> {
  const [before, after] = [await input.read(exposureStorage), await output.read(exposureStorage)];
  const table = await catalog.read(tableStorage);
  // Sky positions cannot be placed on an image whose WCS came from a visit summary.
  if (!after.wcs && !table.has("x")) return undefined;
  const halfSize = Math.max(Math.ceil(4 * (after.psf?.fwhm ?? 0)), 12);
  const onImage = drawnSources(table, after.wcs).filter((fake) => isOnGrid(fake, after));
  const inner = { width: after.width - 2 * halfSize, height: after.height - 2 * halfSize };
  const whole = onImage.filter(({ x, y }) => isOnGrid({ x: x - halfSize, y: y - halfSize }, inner));
  const fakes = whole.length >= STAMP_COUNT ? whole : onImage;
  if (fakes.length === 0) return undefined;
  const figures = [];
  for (const fake of sample(
    fakes.sort((a, b) => a.mag - b.mag),
    STAMP_COUNT,
  )) {
    const box = clipBox(boxAround(fake, halfSize), after);
    const caption = `${fake.mag.toFixed(1)} mag at (${Math.round(fake.x)}, ${Math.round(fake.y)})`;
    figures.push(figure(await pairOf(before.image.cutout(box), after.image.cutout(box)), caption));
  }
  return html`<h3>Before and after, on ${input.title}</h3>${gallery(figures)}`;
}
