// Measures a made-up galaxy in two bands, through one ellipse that is fitted to both.
import { mkdirSync, writeFileSync } from "node:fs";
import { runPipeline } from "skytask";
import { planGalaxies } from "skytask/galaxies";
import { Image, Wcs } from "skytask/image";
import { readTable, writeFits } from "skytask/io";
import { RandomStream } from "skytask/numerics";

/** An exponential disc, twice as long from north to south as it is wide, in noise. */
async function writeMap(path: string, flux: number, scaleArcsec: number): Promise<void> {
  const [image, random] = [new Image(201, 201), new RandomStream(path)];
  const length = 8 / scaleArcsec;
  image.pixels.forEach((_, i) => {
    const radius = Math.hypot(2 * ((i % 201) - 100), Math.floor(i / 201) - 100);
    image.pixels[i] =
      (flux / (Math.PI * length ** 2)) * Math.exp(-radius / length) + random.normal(0, 1e-5 * flux);
  });
  const wcs = Wcs.tan({ center: { ra: 150, dec: 2 }, pixel: { x: 100, y: 100 }, scaleArcsec });
  await writeFits(path, [{ data: image, header: wcs.toHeader() }]);
}

const folder = "skytask-out/galaxies";
const [sources, bands] = [`${folder}/sources.csv`, `${folder}/bands.csv`];
mkdirSync(folder, { recursive: true });
await writeMap(`${folder}/Disc_WISE_22.fits`, 2, 1.5);
await writeMap(`${folder}/Disc_PACS_70.fits`, 40, 2);
writeFileSync(sources, "name,ra,dec\nDisc,150,2\n");
writeFileSync(bands, "band_name,band_dir,calib_error,beam_arcsec\nWISE_22,.,0.05,4\nPACS_70,.,0.07,6\n");

const { pipeline, files, out } = await planGalaxies({ sources, bands, out: folder });
await runPipeline(pipeline, { files, out });

const fluxes = await readTable(`${out}/Photom_Table.csv`);
for (const band of ["WISE_22", "PACS_70"]) {
  const [flux, error] = [band, `${band}_ERR`].map((column) => fluxes.numbers(column)[0]?.toPrecision(2));
  console.log(`${band}: ${String(flux)} ± ${String(error)}`);
}
