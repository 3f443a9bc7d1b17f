import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { exportIntermediates, type GalaxiesOptions } from "skytask/galaxies";
import { describeWithReference, referencePath, temporaryFolder } from "../support/files.js";
import { runGalaxies } from "./support.js";

const BANDS = ["GALEX_NUV", "WISE_12", "PACS_100", "SPIRE_250"];

describeWithReference("NGC 5584", () => {
  const path = (name: string) => referencePath("galaxies", name);
  const expected = JSON.parse(readFileSync(path("expected.json"), "utf8"));
  const out = temporaryFolder();
  const run = (options: Partial<GalaxiesOptions>, overrides?: string[]) =>
    runGalaxies(
      { sources: path("sources.csv"), bands: path("bands.csv"), out, thumbnails: false, ...options },
      overrides,
    );
  const untreated = {
    apertures: path("apertures.csv"),
    starsub: false,
    polysub: false,
    extinctionCorr: false,
  };

  it("gives photutils' fluxes on untreated maps, and an independent program's noise", async () => {
    for (const row of await (await run({ ...untreated, beamCorrection: false })).details()) {
      const { independent, noise } = expected.bands[row.band!];
      expect(row.flux! / independent.flux_jy, String(row.band)).to.be.closeTo(1, 0.005);
      expect(noise.runs).to.have.property(String(row.noise_method));
      expect(row.noise! / noise.median_jy, String(row.band)).to.be.within(1 / 1.5, 1.5);
    }
  });

  it("gives that program's sky polynomial and beam corrections", async () => {
    for (const row of await (
      await run({ ...untreated, polysub: true }, ["measureBand:doNoise=false"])
    ).details()) {
      const { sky_polynomial, beam_correction } = expected.bands[row.band!];
      // That program takes the pixel scale at the tangent point, which is 0.9° from the galaxy on the SPIRE map.
      expect(row.flux! / row.beam_factor! / sky_polynomial.flux_jy, String(row.band)).to.be.closeTo(1, 1e-3);
      expect(row.beam_factor, String(row.band)).to.be.closeTo(beam_correction.factor, 1e-4);
    }
  });

  it("gives the published fluxes and errors in the published aperture", async () => {
    const text = readFileSync(path("sources.csv"), "utf8").trim().split(/\r?\n/);
    const sources = join(
      temporaryFolder({ "sources.csv": `${text[0]},ebv\n${text[1]},0.0385` }),
      "sources.csv",
    );
    const [row] = await (await run({ sources, apertures: path("apertures.csv") })).fluxes();
    for (const band of BANDS.slice(1)) {
      const { flux_jy, error_jy } = expected.bands[band].published;
      expect(row![band], band).to.be.closeTo(flux_jy, error_jy);
      expect(row![`${band}_ERR`]! / error_jy, band).to.be.within(1 / 1.5, 1.5);
    }
    expect(row!.GALEX_NUV! / expected.bands.GALEX_NUV.published.flux_jy).to.be.closeTo(1, 0.03);
  });

  it("fits nearly the published aperture", async () => {
    const [fitted] = await (await run({ doPhotom: false })).apertures();
    const published = expected.published_aperture;
    expect(fitted!.semimaj_arcsec! / published.semimaj_arcsec).to.be.closeTo(1, 0.15);
    expect(fitted!.axial_ratio).to.be.closeTo(published.axial_ratio, 0.15);
    expect(fitted!.pos_angle).to.be.closeTo(published.pos_angle, 8);
  });

  it("fits the independent program's size in each band when stars are left in", async () => {
    await exportIntermediates((await run({ doPhotom: false, starsub: false })).repo, out);
    for (const band of BANDS) {
      const { ellipse } = JSON.parse(
        readFileSync(join(out, `Intermediates/band_fit/NGC5584_${band}.json`), "utf8"),
      );
      expect(ellipse.semimajorArcsec / expected.bands[band].fitted.semimaj_arcsec, band).to.be.closeTo(
        1,
        0.005,
      );
    }
  });
});
