import { join } from "node:path";
import { createLogger } from "skytask";
import { Header, Image, type HeaderValue } from "skytask/image";
import { writeExposure, writeFits } from "skytask/io";
import { simulateStarField } from "skytask/photometry";

export const silent = createLogger({ level: "silent" });

/** Writes a small field of 20 well-separated stars, and returns its path. */
export async function writeField(folder: string, name = "field.fits", seed = 0) {
  const { exposure } = simulateStarField({ width: 256, stars: 20, minSeparation: 25, zeroPoint: 27, seed });
  await writeExposure(join(folder, name), exposure);
  return join(folder, name);
}

/** Writes an 8 × 8 image of one level, with one pixel 10 above it, and returns its path. */
export async function writeFrame(
  folder: string,
  name: string,
  level = 0,
  cards: Record<string, HeaderValue> = {},
) {
  const data = Image.filled({ width: 8, height: 8 }, level);
  data.set(3, 3, level + 10);
  await writeFits(join(folder, name), [{ data, header: new Header(cards) }]);
  return join(folder, name);
}
