import { readFileSync } from "node:fs";
import { expect } from "chai";
import fc from "fast-check";
import { angularSeparation, Header, Wcs, type HeaderValue, type Point, type SkyPosition } from "#image";
import { readFits } from "#io";
import { rawHdu, withWarnings } from "../io/support.js";
import { describeWithReference, referencePath } from "../support/files.js";

type Cards = Record<string, HeaderValue | undefined>;

const DEGREE = Math.PI / 180;
const ORIGIN = { CRPIX1: 1, CRPIX2: 1, CRVAL1: 0, CRVAL2: 0 };
const axes = (code: string) => ({ CTYPE1: `RA---${code}`, CTYPE2: `DEC--${code}` });
const PLAIN = { ...axes("TAN"), ...ORIGIN, CRVAL1: 150, CRVAL2: 40, CDELT1: -0.001, CDELT2: 0.001 };
const SIP = { ...axes("TAN-SIP"), A_ORDER: 2, B_ORDER: 2, A_2_0: 1e-4, B_1_1: -2e-5 };
const TPV = { ...axes("TPV"), PV1_1: 1, PV1_4: 0.1, PV2_1: 1, PV2_7: 0.5 };

const wcsOf = (cards: Cards = {}) => Wcs.fromHeader(new Header({ ...PLAIN, ...cards }))!;

function expectSky(found: SkyPosition, expected: SkyPosition, milliarcseconds = 0.001) {
  expect(angularSeparation(found, expected) * 3.6e6).to.be.below(milliarcseconds);
}

function expectPixel(found: Point, expected: Point, tolerance = 1e-6) {
  expect(Math.hypot(found.x - expected.x, found.y - expected.y)).to.be.below(tolerance);
}

describe("Wcs", () => {
  // The distance in the plane, in radians, of a point on the equator at longitude `a`.
  const radii = {
    TAN: Math.tan,
    SIN: Math.sin,
    ARC: (a: number) => a,
    STG: (a: number) => 2 * Math.tan(a / 2),
    ZEA: (a: number) => 2 * Math.sin(a / 2),
    CAR: (a: number) => a,
    AIT: (a: number) => 4 * Math.sin(a / 4),
  };
  for (const [code, radius] of Object.entries(radii)) {
    it(`${code} follows its formula along the equator, and inverts anywhere`, () => {
      const wcs = wcsOf({ ...axes(code), ...ORIGIN, CDELT1: -1, CDELT2: 1 });
      expectSky(wcs.pixelToSky({ x: -radius(50 * DEGREE) / DEGREE, y: 0 }), { ra: 50, dec: 0 });
      const between = (min: number, max: number) =>
        fc.integer({ min: min * 8, max: max * 8 }).map((n) => n / 8);
      const point = fc.record({ x: between(-300, 300), y: between(-300, 300) });
      const inverts = fc.property(between(0, 360), between(-90, 90), point, (CRVAL1, CRVAL2, pixel) => {
        const tilted = wcsOf({ ...axes(code), CRVAL1, CRVAL2, CDELT1: -0.05, CDELT2: 0.05, CROTA2: 20 });
        expectPixel(tilted.skyToPixel(tilted.pixelToSky(pixel)), pixel);
      });
      fc.assert(inverts, { seed: 4 });
    });
  }

  it("turns CROTA2 into a matrix with the pixel scales the right way round", () => {
    const header = wcsOf({ CDELT1: -0.001, CDELT2: 0.002, CROTA2: 30 }).toHeader();
    const expected = { CD1_1: -8.6603e-4, CD1_2: -1e-3, CD2_1: -5e-4, CD2_2: 1.7321e-3 };
    for (const [keyword, value] of Object.entries(expected))
      expect(header.getNumber(keyword), keyword).to.be.closeTo(value, 5e-8);
  });

  it("gives one answer for CD, for PC with CDELT, for other units and for swapped axes", () => {
    const pixel = { x: 300, y: -120 };
    const cd = wcsOf({ CD1_1: -0.002, CD1_2: 0.001, CD2_1: 0.0015, CD2_2: 0.003 });
    const pc = { PC1_1: 2, PC1_2: -1, PC2_1: 1.5, PC2_2: 3 };
    const arcseconds = { CUNIT1: "arcsec", CDELT1: -3.6, CRVAL1: 150 * 3600 };
    const swapped = { CTYPE1: "DEC--TAN", CTYPE2: "RA---TAN", CRVAL1: 40, CRVAL2: 150 };
    const swappedCd = { CD2_1: -0.002, CD2_2: 0.001, CD1_1: 0.0015, CD1_2: 0.003 };
    for (const cards of [pc, { ...pc, ...arcseconds }, { ...swapped, ...swappedCd }]) {
      expectSky(wcsOf(cards).pixelToSky(pixel), cd.pixelToSky(pixel));
      expectPixel(wcsOf(cards).skyToPixel(cd.pixelToSky(pixel)), pixel);
    }
  });

  it("applies SIP in pixels and TPV in degrees, both ways", () => {
    const pixel = { x: 100, y: 200 };
    // SIP adds 1e-4 × 100² and −2e-5 × 100 × 200 pixels; TPV adds 0.1 × 0.1² and 0.5 × 0.2³ degrees.
    for (const [cards, undistorted] of [
      [SIP, { x: 101, y: 199.6 }],
      [TPV, { x: 99, y: 204 }],
    ] as const) {
      const sky = wcsOf().pixelToSky(undistorted);
      expectSky(wcsOf(cards).pixelToSky(pixel), sky);
      expectPixel(wcsOf(cards).skyToPixel(sky), pixel);
    }
  });

  it("ignores SIP coefficients that CTYPE does not announce, with a warning", async () => {
    const { result, warnings } = await withWarnings(() => wcsOf({ A_ORDER: 2, A_2_0: 1e-4 }));
    expectSky(result.pixelToSky({ x: 100, y: 0 }), wcsOf().pixelToSky({ x: 100, y: 0 }));
    expect(warnings).to.have.length(1);
    expect(warnings[0]).to.include("SIP coefficients").and.include("RA---TAN");
  });

  it("puts the Galactic centre, and its own pole in FK4 and FK5, where they are in the ICRS", () => {
    const at = (cards: Cards) => wcsOf(cards).pixelToSky({ x: 0, y: 0 });
    const centre = at({ CTYPE1: "GLON-CAR", CTYPE2: "GLAT-CAR", ...ORIGIN });
    expectSky(centre, { ra: 266.40499, dec: -28.93617 }, 60);
    const pole = { ra: 192.85948, dec: 27.12825 };
    expectSky(at({ CRVAL1: pole.ra, CRVAL2: pole.dec, RADESYS: "FK5" }), pole, 50);
    // The E-terms of aberration, which the pole's definition leaves out, reach 343 mas.
    expectSky(at({ CRVAL1: 192.25, CRVAL2: 27.4, EQUINOX: 1950 }), pole, 400);
  });

  for (const [cards, reason] of [
    [axes("ZPN"), "RA---ZPN"],
    [{ CTYPE1: "ELON-TAN", CTYPE2: "ELAT-TAN" }, "ELON-TAN"],
    [{ ...axes("SIN"), PV2_1: 0.3 }, "PV parameters"],
    [{ CPDIS1: "Lookup" }, "CPDIS1"],
    [{ RADESYS: "GAPPT" }, "GAPPT"],
    [{ CDELT1: 0 }, "scale is zero"],
    [{ CRVAL2: 91 }, "latitude"],
    [{ CRPIX1: undefined }, "CRPIX1 is missing"],
    [{ CRVAL1: "ten" }, "CRVAL1 is not a number"],
  ] as const) {
    it(`gives no positions, and a warning that says "${reason}"`, async () => {
      const { result, warnings } = await withWarnings(() => wcsOf(cards));
      expect(result).to.equal(undefined);
      expect(warnings.join()).to.include(reason);
    });
  }

  it("is absent without a warning from a header that has no sky axes", async () => {
    const found = await withWarnings(() => Wcs.fromHeader(new Header({ CTYPE1: "WAVE", CRVAL1: 5000 })));
    expect(found).to.eql({ result: undefined, warnings: [] });
  });

  it("gives NaN beyond the reach of its projection", () => {
    expect(wcsOf().skyToPixel({ ra: 330, dec: -40 })).to.eql({ x: NaN, y: NaN });
    expect(wcsOf(axes("SIN")).pixelToSky({ x: 60_000, y: 0 })).to.eql({ ra: NaN, dec: NaN });
  });

  it("keeps positions through a cutout, binning and its own cards", () => {
    for (const wcs of [wcsOf(SIP), wcsOf(TPV), wcsOf({ EQUINOX: 1975, RADESYS: "FK5" })]) {
      const sky = wcs.pixelToSky({ x: 101.5, y: 41.5 });
      expectSky(wcs.shifted({ x: 100, y: 40 }).pixelToSky({ x: 1.5, y: 1.5 }), sky);
      expectSky(wcs.binned(4).pixelToSky({ x: 25, y: 10 }), sky);
      const header = wcs.toHeader(new Header({ OBJECT: "M13", PC1_1: 7, A_0_2: 1 }));
      expectSky(Wcs.fromHeader(header)!.pixelToSky({ x: 101.5, y: 41.5 }), sky);
      expect(Wcs.removeFrom(header).cards).to.eql([{ keyword: "OBJECT", value: "M13" }]);
    }
  });

  it("made by hand has east to the left of north, and the scale asked for", () => {
    const pixel = { x: 5, y: 7 };
    const wcs = Wcs.tan({ center: { ra: 10, dec: 60 }, pixel, scaleArcsec: 2 });
    const { eastPerX, eastPerY, northPerX, northPerY } = wcs.jacobian(pixel);
    expectSky(wcs.pixelToSky(pixel), { ra: 10, dec: 60 });
    expectPixel({ x: eastPerX, y: northPerX }, { x: -2, y: 0 });
    expectPixel({ x: eastPerY, y: northPerY }, { x: 0, y: 2 });
    expect(wcs.pixelScaleArcsec(pixel)).to.be.closeTo(2, 1e-6);
  });
});

describeWithReference("Wcs against wcslib", () => {
  type Expected = { pixelScaleArcsec: number; points: (Point & Record<string, number>)[] };
  const { headers } = JSON.parse(readFileSync(referencePath("wcs/expected.json"), "utf8"));

  async function readHeader(name: string) {
    const lines = readFileSync(referencePath(`wcs/${name}.hdr`), "latin1").split("\n");
    const cards = lines.filter((line) => !/^(SIMPLE|XTENSION|BITPIX|NAXIS\d*|END\b)/.test(line));
    return (await readFits(rawHdu({ SIMPLE: true, BITPIX: 8, NAXIS: 0 }, undefined, cards)))[0]!.header;
  }

  for (const [name, { pixelScaleArcsec, points }] of Object.entries<Expected>(headers)) {
    it(`${name} agrees to a milliarcsecond, or 50 after a change of frame`, async () => {
      const wcs = Wcs.fromHeader(await readHeader(name))!;
      expect(wcs.pixelScaleArcsec()).to.be.closeTo(pixelScaleArcsec, 1e-9 * pixelScaleArcsec);
      for (const { x, y, lon, lat, ra, dec } of points) {
        const world = wcs.pixelToWorld({ x, y });
        expectSky({ ra: world.lon, dec: world.lat }, { ra: lon!, dec: lat! }, 1);
        const sky = wcs.pixelToSky({ x, y });
        expectSky(sky, { ra: ra ?? lon!, dec: dec ?? lat! }, 50);
        expectPixel(wcs.skyToPixel(sky), { x, y }, 0.001 / pixelScaleArcsec);
      }
    });
  }
});
