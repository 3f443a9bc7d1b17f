import { expect } from "chai";
import { InputError } from "#core";
import { Table } from "#image";
import { ExposureInjectTask, generateInjectionCatalog, InjectionFlag } from "#injection";
import { rejectionOf } from "../support/errors.js";
import { blank, inject, logger, MAG_1000, sumOf } from "./support.js";

const star = { x: 20, y: 20, mag: MAG_1000 };

describe("the rows of an injection catalogue", () => {
  it("are kept with a flag if they cannot be drawn, and dropped only if far off the image", async () => {
    const rows = [
      { ...star, note: "good" },
      { ...star, mag: null },
      { ...star, mag: -999, source_type: "Spiral" },
      { ...star, source_type: "Sersic", n: 6.2 },
      { ...star, x: -500 },
      { ...star, x: -90 },
      { ...star, source_type: "Gaussian", sigma: 1, draw_size: 1e6 },
    ];
    const { catalog, image, warnings } = await inject(blank(41), rows, { maxFftPixels: 1000 });
    const { MAG_BAD, TYPE_UNKNOWN, SERSIC_EXTREME, NO_OVERLAP, FFT_SIZE_ERROR } = InjectionFlag;
    expect(catalog.columnNames.slice(0, 7)).to.deep.equal([
      "injection_id",
      "injection_flag",
      "injection_draw_size",
      "x",
      "y",
      "mag",
      "note",
    ]);
    expect([...catalog.numbers("injection_id")]).to.deep.equal([0, 1, 2, 3, 5, 6]);
    expect([...catalog.numbers("injection_flag")]).to.deep.equal([
      0,
      MAG_BAD,
      MAG_BAD | TYPE_UNKNOWN,
      SERSIC_EXTREME,
      NO_OVERLAP,
      FFT_SIZE_ERROR,
    ]);
    expect([...catalog.numbers("injection_draw_size")]).to.deep.equal([29, 0, 0, 0, 29, 10_000]);
    expect(catalog.meta.flags).to.deep.equal({
      MAG_BAD: 0,
      TYPE_UNKNOWN: 1,
      SERSIC_EXTREME: 2,
      NO_OVERLAP: 3,
      FFT_SIZE_ERROR: 4,
      PSF_COMPUTE_ERROR: 5,
    });
    expect(sumOf(image)).to.be.closeTo(1000, 1e-9);
    expect(warnings).to.deep.equal(["FlaggedSourcesWarning"]);
  });

  const mistakes: [object, string][] = [
    [{ source_type: "Gaussian" }, "has none"],
    [{ source_type: "Gaussian", sigma: 1, fwhm: 2 }, "has sigma, fwhm"],
    [{ source_type: "Sersic", half_light_radius: 1 }, "column n"],
    [{ source_type: "Exponential", scale_radius: -1 }, "must be positive"],
    [{ source_type: "Exponential", scale_radius: 1, q: 2 }, "minor over major"],
    [{ source_type: "Trail" }, "trail_length"],
    [{ source_type: "Stamp", stamp: "absent.fits" }, "absent.fits"],
    [{ x: null }, "no position"],
    [{ mag: "bright" }, "not a number"],
    [{ draw_size: -3 }, "negative"],
  ];
  for (const [mistake, words] of mistakes) {
    it(`are named by number for ${JSON.stringify(mistake)}`, async () => {
      const error = await rejectionOf(
        inject(blank(41), [{ ...star, x: 900 }, star, { ...star, ...mistake }]),
      );
      expect(error).to.be.instanceOf(InputError);
      expect(error.message).to.include("row 3").and.include(words);
    });
  }

  it("may spell a type as people do, and are stars, with a warning, if they have a size but no type", async () => {
    const rows = ["Sérsic", " de Vaucouleurs", "STAR."].map((source_type) => ({
      ...star,
      source_type,
      n: 1,
      half_light_radius: 0.2,
    }));
    expect((await inject(blank(41), rows)).warnings).to.be.empty;
    expect(
      (await inject(blank(41), [{ ...star, type: "Exponential", half_light_radius: 1 }])).warnings,
    ).to.deep.equal(["UntypedSourcesWarning"]);
  });

  it("are picked by band and by the selection", async () => {
    const rows = [
      ["g", 7],
      ["r", 7],
      ["r", 8],
      [null, 7],
      ["r", null],
    ].map(([band, visit]) => ({ ...star, band, visit }));
    const { catalog } = await inject(
      blank(41),
      rows,
      { selection: "visit = :visit AND mag < 20" },
      { band: "r", visit: 7 },
    );
    expect([...catalog.numbers("injection_id")]).to.deep.equal([1, 3]);
  });

  it("may have other column names and 64-bit ids, and come in several tables", async () => {
    const injectionCatalogs = [2n ** 60n, 2n ** 60n + 1n].map(
      (id) => new Table({ injection_id: [id], lon: [30], lat: [50], r: [MAG_1000] }),
    );
    const task = new ExposureInjectTask({
      config: { colRa: "lon", colDec: "lat", colMag: "r", addNoise: false },
      logger,
    });
    const { outputExposure, outputCatalog } = await task.run({ inputExposure: blank(41), injectionCatalogs });
    expect(outputCatalog.column("injection_id")).to.deep.equal(BigInt64Array.of(2n ** 60n, 2n ** 60n + 1n));
    expect(sumOf(outputExposure.image)).to.be.closeTo(2000, 1e-6);
  });

  it("must include one to draw, unless processAllDataIds is set", async () => {
    const rows = [
      { ...star, x: 900 },
      { ...star, mag: NaN },
    ];
    expect((await rejectionOf(inject(blank(41), rows))).message).to.include("1 off the image, 1 MAG_BAD");
    for (const given of [rows, []]) {
      const { output } = await inject(blank(41), given, { processAllDataIds: true });
      expect(output.mask.planes).to.include.keys("INJECTED", "INJECTED_CORE");
      expect([sumOf(output.image), output.mask.allocatedPixels]).to.deep.equal([0, undefined]);
    }
  });
});

describe("generateInjectionCatalog", () => {
  const limits = { raLim: [10, 11], decLim: [-0.5, 0.5] } as const;

  it("numbers each combination of parameters, the last varying fastest", () => {
    const table = generateInjectionCatalog({
      ...limits,
      number: 2,
      parameters: { source_type: ["a", "b"], mag: [20, 21] },
    });
    expect([...table.numbers("injection_id")]).to.deep.equal([0, 1, 10, 11, 20, 21, 30, 31]);
    expect(table.strings("source_type").join("")).to.equal("aaaabbbb");
    expect([...table.numbers("mag")]).to.deep.equal([20, 20, 21, 21, 20, 20, 21, 21]);
    expect([
      ...generateInjectionCatalog({ ...limits, parameters: { n: [1, 2, 3] } }).numbers("injection_id"),
    ]).to.deep.equal([0, 1, 2]);
  });

  it("takes a density per square degree of the sphere", () => {
    const hemisphere = (2 * Math.PI * 180 ** 2) / Math.PI ** 2;
    const table = generateInjectionCatalog({
      raLim: [0, 360],
      decLim: [0, 90],
      density: 0.1,
      parameters: { n: [1, 2] },
    });
    expect(table.length).to.equal(2 * Math.round(hemisphere / 20));
    expect(table.numbers("dec").filter((dec) => dec < 30).length / table.length).to.be.closeTo(0.5, 0.005);
  });

  it("spreads positions and magnitudes more evenly than chance, across 0° too, and unrelated to each other", () => {
    const table = generateInjectionCatalog({
      raLim: [359.5, 0.5],
      decLim: limits.decLim,
      magLim: [20, 25],
      number: 1000,
    });
    const count = (passes: (row: Record<string, number>) => boolean) =>
      table.filter((row) => passes(row as never)).length;
    expect(count(({ ra }) => (ra! >= 359.5 && ra! < 360) || (ra! >= 0 && ra! <= 0.5))).to.equal(1000);
    expect(count(({ ra, dec }) => ra! < 1 && dec! > 0)).to.be.closeTo(250, 4);
    expect(count(({ mag }) => mag! >= 20 && mag! < 21)).to.be.closeTo(200, 1);
    expect(count(({ ra, injection_id }) => ra! < 1 && injection_id! % 2 === 0)).to.be.closeTo(250, 40);
  });

  it("lays a grid on cell centres", () => {
    const table = generateInjectionCatalog({ raLim: [10, 13], decLim: [-1, 1], number: 6, layout: "grid" });
    const cells = table.rows().map(({ ra, dec }) => `${Number(ra).toFixed(3)} ${Number(dec).toFixed(3)}`);
    expect(cells).to.have.members(
      ["10.500", "11.500", "12.500"].flatMap((ra) => [`${ra} -0.500`, `${ra} 0.500`]),
    );
  });

  it("gives equal calls equal rows, and other seeds others", () => {
    const ras = (seed?: number) => generateInjectionCatalog({ ...limits, number: 5, seed }).numbers("ra");
    expect(ras()).to.deep.equal(ras());
    expect(ras(1)).not.to.deep.equal(ras(2));
  });

  it("refuses impossible options by name", () => {
    expect(() => generateInjectionCatalog({ ...limits, decLim: [80, 95] })).to.throw(InputError, "decLim");
    expect(() => generateInjectionCatalog({ ...limits, number: 0 })).to.throw(InputError, "number");
    expect(() => generateInjectionCatalog({ ...limits, magLim: [1, 2], parameters: { mag: [3] } })).to.throw(
      InputError,
      "mag",
    );
  });
});
