import { join } from "node:path";
import { writeFits } from "skytask/io";
import { simulateStarField } from "skytask/photometry";
import { scratchFolder } from "./harness.js";

/** `count` files of one star field, as dense as 10,000 stars on 4096². A card tells them apart, so that each needs its own copy. */
export async function makeFrames(count: number, width: number): Promise<string[]> {
  const { exposure } = simulateStarField({
    width,
    stars: Math.round(10_000 * (width / 4096) ** 2),
    zeroPoint: 27,
  });
  const folder = scratchFolder();
  const paths = Array.from({ length: count }, (_, index) => join(folder, `frame${index}.fits`));
  for (const [index, path] of paths.entries()) {
    const header = exposure.wcs!.toHeader(exposure.header).set("FRAMENO", index);
    await writeFits(path, [{ header, data: exposure.image }]);
  }
  return paths;
}
