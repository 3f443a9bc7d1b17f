import { join } from "node:path";
import { expect } from "chai";
import { Exposure, GaussianPsf, Header, Image, MoffatPsf, PhotoCalib, Wcs } from "#image";
import { writeExposure } from "#io";
import { temporaryFolder } from "../support/files.js";
import { blank, FWHM_PER_SIGMA, inject, lightWithin, MAG_1000, momentsOf, sumOf } from "./support.js";

const DEGREE = Math.PI / 180;

/** 0.5″ pixels. `east` and `north` are those directions on the image, as unit vectors. */
function oriented(turn: number, isFlipped: boolean, side: number) {
  const north = [-Math.sin(turn * DEGREE), Math.cos(turn * DEGREE)] as const;
  const east = isFlipped ? ([north[1], -north[0]] as const) : ([-north[1], north[0]] as const);
  const scale = 0.5 / 3600;
  const matrix = {
    CD1_1: scale * east[0],
    CD1_2: scale * east[1],
    CD2_1: scale * north[0],
    CD2_2: scale * north[1],
  };
  const cards = {
    CTYPE1: "RA---TAN",
    CTYPE2: "DEC--TAN",
    CRVAL1: 30,
    CRVAL2: 50,
    CRPIX1: (side + 1) / 2,
    CRPIX2: (side + 1) / 2,
  };
  return { wcs: Wcs.fromHeader(new Header({ ...cards, ...matrix }))!, east, north };
}

/** Ciotti and Bertin's series for the Sérsic constant. */
const sersicB = (n: number) => 2 * n - 1 / 3 + 4 / (405 * n) + 46 / (25_515 * n * n);

describe("an injected galaxy", () => {
  const cases = [
    { n: 0.5, turn: 0, isFlipped: false, side: 201 },
    { n: 1, turn: 35, isFlipped: false, side: 301 },
    { n: 2.5, turn: 0, isFlipped: true, side: 701 },
    { n: 4, turn: -110, isFlipped: true, side: 1001 },
    { n: 6, turn: 200, isFlipped: false, side: 1801 },
  ];
  for (const { n, turn, isFlipped, side } of cases) {
    it(`of n = ${n}, turned by ${turn}°${isFlipped ? " and flipped" : ""}, has its flux, size, shape and angle`, async () => {
      const { wcs, east, north } = oriented(turn, isFlipped, side);
      const [q, beta, radius] = [0.6, 25, 14];
      const at = { x: (side - 1) / 2 + 0.3, y: (side - 1) / 2 - 0.2 };
      const row = {
        ...at,
        mag: MAG_1000,
        source_type: "sersic",
        n,
        q,
        beta,
        half_light_radius: radius / 2,
        draw_size: side,
      };
      const { image } = await inject(blank(side, { wcs, psf: new GaussianPsf({ fwhm: 1.8 }) }), [row]);
      expect(sumOf(image) / 1000).to.be.closeTo(1, 0.005);

      const [cos, sin] = [Math.cos(beta * DEGREE), Math.sin(beta * DEGREE)];
      const major = [cos * east[0] + sin * north[0], cos * east[1] + sin * north[1]] as const;
      const along = (dx: number, dy: number) => dx * major[0] + dy * major[1];
      const across = (dx: number, dy: number) => dy * major[0] - dx * major[1];
      const radiusOf = (dx: number, dy: number) =>
        Math.hypot(along(dx, dy) * Math.sqrt(q), across(dx, dy) / Math.sqrt(q));
      const middle = image.cutout({ x0: (side - 201) / 2, y0: (side - 201) / 2, width: 201, height: 201 });
      const centre = { x: 100.3, y: 99.8 };
      expect(lightWithin(middle, centre, 0.98 * radius, radiusOf)).to.be.below(500);
      expect(lightWithin(middle, centre, 1.02 * radius, radiusOf)).to.be.above(500);

      // Under a window that is round in the galaxy's own frame, a wrong axis ratio or angle shows as ellipticity.
      const moment = (of: (u: number, v: number) => number) =>
        sumOf(middle, (x, y) => {
          const [dx, dy] = [x - centre.x, y - centre.y];
          return (
            of(along(dx, dy) * Math.sqrt(q), across(dx, dy) / Math.sqrt(q)) *
            Math.exp(-((radiusOf(dx, dy) / 28) ** 2))
          );
        });
      const size = moment((u, v) => u * u + v * v);
      expect(moment((u, v) => u * u - v * v) / size).to.be.closeTo(0, 0.01);
      expect(moment((u, v) => 2 * u * v) / size).to.be.closeTo(0, 0.001);
    });
  }

  it("that is Gaussian equals the analytic convolution in every pixel, however thin", async () => {
    for (const [sigma, q] of [
      [0.05, 1],
      [0.6, 0.5],
      [1, 0.05],
    ] as const) {
      const row = { x: 40.3, y: 39.6, mag: MAG_1000, source_type: "Gaussian", sigma, q, beta: 90 };
      const { image } = await inject(blank(81, { psf: new GaussianPsf({ fwhm: FWHM_PER_SIGMA }) }), [row]);
      const [xx, yy] = [1 + (2 * sigma) ** 2 * q, 1 + (2 * sigma) ** 2 / q];
      const peak = 1000 / (2 * Math.PI * Math.sqrt(xx * yy));
      const errors = image.pixels.map((value, i) =>
        Math.abs(
          value -
            peak *
              Math.exp(-(((i % 81) - row.x) ** 2) / (2 * xx) - (Math.floor(i / 81) - row.y) ** 2 / (2 * yy)),
        ),
      );
      expect(Math.max(...errors) / peak).to.be.below(0.002);
    }
  });

  it("keeps the flux of a cusp far smaller than a pixel, and by default gets a box that holds 99.5%", async () => {
    for (const [n, half_light_radius] of [
      [6, 0.01],
      [6, 0.3],
      [4, 1],
      [0.35, 0.1],
      [0.35, 3],
      [1, 5],
    ]) {
      const row = { x: 150.3, y: 150, mag: MAG_1000, source_type: "Sersic", n, half_light_radius, q: 0.4 };
      expect(sumOf((await inject(blank(301), [row])).image), `n = ${n}`).to.be.within(995, 1000.5);
    }
  });

  it("is the same whichever way its size is given", async () => {
    const equals = [
      [
        { source_type: "Gaussian", sigma: 2 },
        { source_type: "gaussian", fwhm: 2 * FWHM_PER_SIGMA },
      ],
      [
        { source_type: "Gaussian", sigma: 2 },
        { source_type: "Gaussian", half_light_radius: FWHM_PER_SIGMA },
      ],
      [
        { source_type: "Exponential", scale_radius: 1 },
        { source_type: "Sersic", n: 1, half_light_radius: 1.678347 },
      ],
      [
        { source_type: "DeVaucouleurs", half_light_radius: 2 },
        { source_type: "Sersic", n: 4, scale_radius: 2 / sersicB(4) ** 4 },
      ],
    ];
    for (const pair of equals) {
      const peaks = await Promise.all(
        pair.map(async (row) =>
          (await inject(blank(41), [{ ...row, x: 20, y: 20, mag: 15 }])).image.get(20, 20),
        ),
      );
      expect(peaks[0]! / peaks[1]!).to.be.closeTo(1, 1e-4);
    }
  });

  it("is scaled by the same aperture correction as a star", async () => {
    const exposure = blank(161, {
      psf: new MoffatPsf({ fwhm: 4 }),
      photoCalib: new PhotoCalib({ zeroPoint: 25, calibFluxRadius: 5 }),
    });
    const totalOf = async (row: object) =>
      sumOf((await inject(exposure, [{ ...row, x: 80, y: 80, mag: MAG_1000 }])).image);
    expect(await totalOf({ source_type: "Gaussian", sigma: 2 }))
      .to.be.above(1200)
      .and.closeTo(await totalOf({}), 0.1);
  });

  it("that is centred off the image puts on it what a larger image would get there", async () => {
    const row = { y: 20.4, mag: 10, source_type: "Exponential", half_light_radius: 6, q: 0.5, beta: 20 };
    const draw = async (side: number, x: number) =>
      (await inject(blank(side, { wcs: undefined }), [{ ...row, x }], { pixelScale: 0.5 })).image;
    expect((await draw(41, -10.3)).get(0, 20) / (await draw(141, 49.7)).get(60, 20)).to.be.closeTo(1, 1e-6);
  });
});

describe("an injected trail", () => {
  it("has its magnitude per pixel of length, along beta", async () => {
    const row = { x: 50.2, y: 49.7, mag: MAG_1000, source_type: "Trail", trail_length: 40, beta: 30 };
    const { total, x, y, xx, yy, xy } = momentsOf((await inject(blank(101), [row])).image);
    expect(total).to.be.closeTo(40_000, 1);
    expect(Math.hypot(x - row.x, y - row.y)).to.be.below(1e-3);
    expect(xx + yy).to.be.closeTo(40 ** 2 / 12 + 2 * 4, 0.02);
    expect(Math.atan2(2 * xy, xx - yy) / 2 / DEGREE).to.be.closeTo(30, 0.01);
  });

  it("may be far longer than the image", async () => {
    const { image } = await inject(blank(41), [
      { x: 20, y: 20, mag: MAG_1000, source_type: "Trail", trail_length: 1e9 },
    ]);
    expect(sumOf(image)).to.be.closeTo(41_000, 5);
  });
});

describe("an injected stamp", () => {
  const folder = temporaryFolder();
  const stampPrefix = join(folder, "cut-");
  const row = { x: 30.4, y: 29.9, mag: MAG_1000, source_type: "Stamp", stamp: "pair.fits" };

  before(async () => {
    // Three parts of light 2.5 pixels right of the middle, and one 2.5 left, at 1″ a pixel with east to the left.
    const image = new Image(6, 5);
    image.set(5, 2, 30);
    image.set(0, 2, 10);
    image.set(1, 1, NaN);
    const wcs = Wcs.tan({ center: { ra: 200, dec: -10 }, pixel: { x: 0, y: 0 }, scaleArcsec: 1 });
    await writeExposure(`${stampPrefix}pair.fits`, new Exposure({ image, wcs }));
  });

  it("is centred, scaled to its flux and blurred by the PSF", async () => {
    const { total, x, y, yy } = momentsOf((await inject(blank(61), [row], { stampPrefix })).image);
    expect(total).to.be.closeTo(1000, 1e-3);
    expect(Math.hypot(x - row.x - 1.25, y - row.y, yy - 4)).to.be.below(1e-3);
  });

  it("keeps its size and direction on the sky when aligned by WCS", async () => {
    const { wcs, east } = oriented(70, true, 61);
    const { total, x, y } = momentsOf(
      (await inject(blank(61, { wcs }), [row], { stampPrefix, fitsAlignment: "wcs" })).image,
    );
    expect(total).to.be.closeTo(1000, 1e-3);
    expect(Math.hypot(x - row.x + 2.5 * east[0], y - row.y + 2.5 * east[1])).to.be.below(1e-3);
  });
});
