import { readFileSync } from "node:fs";
import { expect } from "chai";
import { InputError } from "skytask";
import { PredictedCountRatesTask, readSpectrum } from "skytask/flux-calibration";
import { Table } from "skytask/image";
import { readTable } from "skytask/io";
import { rejectionOf } from "../support/errors.js";
import { describeWithReference, referencePath } from "../support/files.js";
import { logger, show, warningsOf } from "./support.js";

/** Planck's constant in erg s, and the speed of light in Å/s, both exact in the SI. */
const [H, C] = [6.62607015e-27, 2.99792458e18];

async function predict(spectrum: Table, throughput: Table, task = new PredictedCountRatesTask({ logger })) {
  return (await task.run(spectrum, new Map([["F200W", throughput]]))).numbers("CountRate")[0]!;
}

describe("predicted count rates", () => {
  const wavelengths = Array.from({ length: 1001 }, (_, i) => 15_000 + 10 * i);
  const box = new Table({ wavelength: [18_005, 22_005], throughput: [0.5, 0.5] });
  /** For 1 Jy, the photons per logarithm of wavelength are 10⁻²³ / h. */
  const oneJansky = ((254_009 * 0.5 * 1e-23) / H) * Math.log(22_005 / 18_005);
  const flam = (wavelength: number) => (1e-23 * C) / wavelength ** 2;
  const spectrumOf = (
    unit: string | undefined,
    flux: (wavelength: number) => number,
    lengthUnit?: string,
    angstroms = 1,
  ) =>
    new Table({
      WAVELENGTH: { values: wavelengths.map((each) => each / angstroms), unit: lengthUnit },
      FLUX: { values: wavelengths.map(flux), unit },
    });

  for (const [unit, flux, lengthUnit, angstroms] of [
    [undefined, flam, undefined, 1],
    ["FLAM", flam, "ANGSTROMS", 1],
    ["erg / (Angstrom s cm2)", flam, "Angstrom", 1],
    ["erg s-1 cm-2 AA-1", flam, "Å", 1],
    ["erg.s**-1.cm**(-2).Angstrom**-1", flam, "nm", 10],
    ["10**-17 ergs/s/cm^2/A", (each: number) => flam(each) * 1e17, "m", 1e10],
    ["1e-17 erg s⁻¹ cm⁻² Å⁻¹", (each: number) => flam(each) * 1e17, "MICRONS", 1e4],
    ["W m-2 um-1", (each: number) => flam(each) * 10, "micron", 1e4],
    ["Jy", () => 1, "µm", 1e4],
    ["mJy", () => 1e3, "um", 1e4],
    ["MJy", () => 1e-6, "um", 1e4],
    ["µJy", () => 1e6, "um", 1e4],
    ["FNU", () => 1e-23, "um", 1e4],
    ["PHOTLAM", (each: number) => 1e-23 / (H * each), "um", 1e4],
    ["ph / (s m2 nm)", (each: number) => 1e-18 / (H * each), "um", 1e4],
  ] as const) {
    it(`gives the analytic rate of a 1 Jy star from ${unit ?? "no unit"} and ${lengthUnit ?? "no unit"}`, async () => {
      expect((await predict(spectrumOf(unit, flux, lengthUnit, angstroms), box)) / oneJansky).to.be.closeTo(
        1,
        1e-6,
      );
    });
  }

  it("takes units from a text table's column names, rows in any order, and a throughput in per cent", async () => {
    const text = `Wavelength (um),Flux (Jy)\n${wavelengths
      .toReversed()
      .map((each) => `${each / 1e4},1\n`)
      .join("")}`;
    const percent = box.withColumns({ throughput: { values: [50, 50], unit: "%" } });
    expect((await predict(await readTable({ bytes: Buffer.from(text) }), percent)) / oneJansky).to.be.closeTo(
      1,
      1e-6,
    );
  });

  it("sees a line that is narrower than the throughput's grid", async () => {
    const line = spectrumOf("PHOTLAM", (each) => (each === 20_000 ? 3 : 0));
    expect(
      await predict(line, box, new PredictedCountRatesTask({ config: { area: 2 }, logger })),
    ).to.be.closeTo(2 * 0.5 * 30, 1e-9);
  });

  it("needs the spectrum only where the throughput is not zero", async () => {
    const triangle = (end: number) =>
      new Table({ WAVELENGTH: [100, 15_000, 20_000, end, 90_000], THROUGHPUT: [0, 0, 1, 0, 0] });
    const flat = spectrumOf("PHOTLAM", () => 1);
    expect(await predict(flat, triangle(25_000))).to.be.closeTo(254_009 * 5000, 1e-3);
    const error = await rejectionOf(predict(flat, triangle(25_100)));
    expect(error).to.be.instanceOf(InputError);
    expect(error.message).to.include(
      "spans 15000 to 25000 Å, and so does not cover F200W (15000 to 25100 Å)",
    );
  });

  it("warns of rows without a value", async () => {
    const task = new PredictedCountRatesTask({ logger });
    const warnings = warningsOf(task);
    expect(
      (await predict(
        spectrumOf("Jy", (each) => (each === 20_000 ? NaN : 1)),
        box,
        task,
      )) / oneJansky,
    ).to.be.closeTo(1, 1e-6);
    expect(warnings.join()).to.match(/^CurveGapWarning: .*1 row/);
  });

  it("names a unit of the wrong kind, and a throughput that is no fraction", async () => {
    expect((await rejectionOf(predict(spectrumOf("mag", flam), box))).message).to.include('FLUX in "mag"');
    expect((await rejectionOf(predict(spectrumOf("Jy", flam, "GHz"), box))).message).to.include(
      'WAVELENGTH in "GHz"',
    );
    expect(
      (await rejectionOf(predict(spectrumOf("Jy", flam), box.withColumns({ throughput: [50, 50] })))).message,
    ).to.include("as a fraction");
  });
});

describeWithReference("predicted count rates against synphot", () => {
  it("agree, in Å and FLAM as in µm and Jy", async () => {
    const path = (name: string) => referencePath("flux-calibration", name);
    const expected = JSON.parse(readFileSync(path("expected.json"), "utf8"));
    const [spectrum, throughput] = [
      await readSpectrum(path(expected.spectrum)),
      await readTable(path(expected.throughput)),
    ];
    const angstroms = spectrum.numbers("WAVELENGTH");
    const converted = new Table({
      WAVELENGTH: { values: angstroms.map((each) => each / 1e4), unit: "um" },
      FLUX: {
        values: spectrum.numbers("FLUX").map((flux, i) => (1e23 * flux * angstroms[i]! ** 2) / C),
        unit: "Jy",
      },
    });
    const [rate, again] = [await predict(spectrum, throughput), await predict(converted, throughput)];
    show(rate / expected.count_rate_e_per_s - 1, again / rate - 1);
    expect(spectrum.meta.TARGETID).to.equal(expected.target);
    expect(rate / expected.count_rate_e_per_s).to.be.closeTo(1, expected.relative_tolerance);
    expect(again / rate).to.be.closeTo(1, 1e-12);
  });
});
