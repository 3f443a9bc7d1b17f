import { readFileSync } from "node:fs";
import { expect } from "chai";
import { readExposure, readFits, readTable } from "#io";
import { describeWithReference, referencePath } from "../support/files.js";
import { sumsOf } from "./support.js";

const plain = (cell: unknown) => (ArrayBuffer.isView(cell) ? Array.from(cell as Float64Array) : cell);

describeWithReference("Reference FITS files", () => {
  const expected = JSON.parse(readFileSync(referencePath("fits/expected.json"), "utf8"));

  for (const [name, wanted] of Object.entries<Record<string, never>[]>(expected.files)) {
    it(`${name} reads as astropy reads it`, async () => {
      const hdus = await readFits(referencePath("fits", name));
      expect(hdus.map(({ kind }) => kind)).to.eql(wanted.map(({ kind }) => kind));
      for (const hdu of hdus) {
        const { axes, nan, sum, weightedSum, rows, firstRow } = wanted[hdu.index]!;
        if (hdu.kind === "image") {
          expect(hdu.axes).to.eql(axes);
          const readings = [await hdu.readArray()];
          if (hdu.axes.slice(2).every((length) => length === 1))
            readings.push((await hdu.readImage()).pixels);
          for (const found of readings.map(sumsOf)) {
            expect(found.nan).to.equal(nan);
            expect(found.sum).to.be.closeTo(sum!, 1e-6 * Math.abs(sum!));
            expect(found.weightedSum).to.be.closeTo(weightedSum!, 1e-6 * Math.abs(weightedSum!));
          }
        } else if (hdu.kind === "table") {
          const table = await hdu.readTable();
          expect(table.length).to.equal(rows);
          expect(
            Object.fromEntries(Object.entries(table.row(0)).map(([key, cell]) => [key, plain(cell)])),
          ).to.eql(firstRow);
        }
      }
    });
  }

  it("awkward cards have their right values", async () => {
    const [hdu] = await readFits(referencePath("fits/cards.fits"));
    for (const [keyword, value] of Object.entries({
      ...expected["cards.fits header"],
      BIGID: 9007199254740993n,
    })) {
      expect(hdu!.header.get(keyword), keyword).to.equal(value);
    }
  });

  it("checksums written by another program verify", async () => {
    for (const hdu of await readFits(referencePath("fits/checksum.fits")))
      expect(await hdu.verifyChecksum()).to.be.true;
  });

  it("every lossless compression gives the very pixels of the plain file, whole and in a section", async () => {
    const box = { x0: 17, y0: 250, width: 40, height: 31 };
    const { image } = await readExposure(referencePath("fits/m13.fits"));
    for (const name of ["m13.fits.gz", "m13_gzip.fits", "m13_hcomp.fits", "m13_plio.fits", "m13_rice.fits"]) {
      const path = referencePath("fits", name);
      expect(sumsOf((await readExposure(path)).image.pixels)).to.eql(sumsOf(image.pixels));
      expect((await readExposure(path, { box })).image).to.eql(image.cutout(box));
    }
  });
});

describeWithReference("Reference tables", () => {
  for (const format of ["csv", "ecsv", "fits"]) {
    it(`the ${format} catalogue keeps long identifiers, text and a missing value`, async () => {
      const table = await readTable(referencePath(`tables/catalog.${format}`));
      expect(table.column("id")).to.eql(BigInt64Array.of(9007199254740992n, 9007199254740993n, 3n));
      expect(table.column("name")).to.eql(["NGC 5584", 'a, "b"', "007"]);
      expect(table.column("ra")).to.eql(Float64Array.of(215.59905, 0.0005, 359.9995));
      expect(table.column("mag")).to.eql(Float64Array.of(12.5, NaN, 21.25));
      expect(table.column("is_star")).to.eql([false, true, true]);
    });
  }

  it("a Source Extractor catalogue has its names and units", async () => {
    const table = await readTable(referencePath("images/emmi_sextractor.cat"));
    expect(table.columnNames.slice(0, 3)).to.eql(["NUMBER", "X_IMAGE", "Y_IMAGE"]);
    expect(table.find("FLUX_APER")).to.include({
      unit: "count",
      description: "Flux vector within fixed circular aperture(s)",
    });
  });

  it("a band table leaves out its commented rows, and a radial table splits on spaces", async () => {
    const bands = await readTable(referencePath("galaxies/bands.csv"));
    expect(bands.strings("band_name")).to.include("WISE_12").and.not.include("#2MASS_Ks");
    expect(bands.cell("remove_stars", 0)).to.be.true;
    const curve = await readTable(referencePath("flux-calibration/f090w_psf.radtab"));
    expect(curve.row(0)).to.eql({ Radius: 1, Rad_arcsec: 0.0656, CountRate: 0.51025, errCountRate: 0.71432 });
  });
});
