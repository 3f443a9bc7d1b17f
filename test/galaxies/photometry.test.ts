import { join } from "node:path";
import { expect } from "chai";
import {
  ApertureNoiseTask,
  BeamCorrectionTask,
  EllipseFluxTask,
  ExtinctionTask,
  NoReddeningWarning,
  type FluxRegion,
  type GalaxyBand,
  type GalaxySource,
  type TargetMap,
} from "skytask/galaxies";
import { Exposure, Header, Image } from "skytask/image";
import { median, RandomStream } from "skytask/numerics";
import { BlankSky } from "../../packages/galaxies/src/photometry/blank-sky.js";
import { placeCircles } from "../../packages/galaxies/src/photometry/circles.js";
import { airyPsf, rebinPsf } from "../../packages/galaxies/src/photometry/psf.js";
import { rejectionOf } from "../support/errors.js";
import { temporaryFolder } from "../support/files.js";
import {
  ANNULUS,
  blurred,
  ellipticalRadius,
  gaussianKernel,
  makeMap,
  star,
  targetOn,
  writeMap,
  type Light,
} from "./support.js";

const regionOn = (
  { centre }: TargetMap,
  a: number,
  b = a,
  sampling: FluxRegion["sampling"] = "center",
): FluxRegion => ({
  ellipse: { shape: "ellipse", ...centre, a, b, theta: 0 },
  annulus: ANNULUS,
  sampling,
});

describe("EllipseFluxTask", () => {
  function fluxOf(lights: Light[], a: number, sampling?: FluxRegion["sampling"], size = 61) {
    const map = targetOn(makeMap([() => 3, ...lights], { size, pixel: 1 }));
    return new EllipseFluxTask().run(map, regionOn(map, a, a, sampling)).flux;
  }
  const plateau: Light = (west, north) => (Math.hypot(west, north) < 6 ? 1 : 0);
  const gap =
    (test: (west: number, north: number) => boolean): Light =>
    (west, north) =>
      test(west, north) ? NaN : 0;

  it("counts pixels by their centres, those on the boundary too, or by their exact overlap", () => {
    // Gauss's circle problem: 81 lattice points lie within a radius of 5.
    expect(fluxOf([plateau], 5)).to.be.closeTo(81, 1e-9);
    expect(fluxOf([plateau], 5, "exact")).to.be.closeTo(25 * Math.PI, 1e-4);
  });

  it("clips a star from the annulus, and subtracts sky only where there are data", () => {
    expect(
      fluxOf([plateau, star(500, 21, 0, 1), gap((west, north) => west === 10 && north < 0)], 15),
    ).to.be.closeTo(109, 1e-6);
  });

  it("is NaN once over a tenth of the aperture is missing", () => {
    const without = (count: number) =>
      fluxOf([gap((west, north) => north === 0 && west >= -4 && west < count - 4)], 5);
    expect(without(8)).to.be.closeTo(0, 1e-9);
    expect(without(9)).to.be.NaN;
  });

  it("is NaN once over four fifths of the annulus are NaN or off the map", () => {
    const keeping = (share: number) =>
      fluxOf(
        [
          gap(
            (west, north) =>
              Math.hypot(west, north) > 17 && Math.abs(Math.atan2(north, west)) > share * Math.PI,
          ),
        ],
        15,
      );
    expect(keeping(0.23)).to.be.closeTo(0, 1e-9);
    expect(keeping(0.17)).to.be.NaN;
    expect(fluxOf([], 30)).to.be.NaN;
  });
});

describe("ApertureNoiseTask", () => {
  const noiseOf = (map: TargetMap, a: number, b: number, randomState = 0) =>
    new ApertureNoiseTask({ config: { randomState } }).run(map, regionOn(map, a, b));

  it("gives the noise of a sum less an annulus for independent pixels", () => {
    const runs = [1, 2, 3, 4, 5, 6, 7].map((seed) =>
      noiseOf(targetOn(makeMap([star(1e4, 0, 0, 4)], { size: 201, noise: 2, seed })), 9, 4),
    );
    const area = 36 * Math.PI;
    expect(runs.map(({ method }) => method)).to.eql(runs.map(() => "direct"));
    expect(
      median(runs.map(({ noise }) => noise)) / (2 * Math.sqrt(area * (1 + 1 / (1.601 ** 2 - 1.25 ** 2)))),
    ).to.be.closeTo(1, 0.1);
  });

  it("extrapolates correlated noise from a small map to within 25% of a large map's", () => {
    const ratios = Array.from({ length: 15 }, (_, seed) => {
      const white = makeMap([], { size: 501, noise: 1, seed });
      const large = white.with({ image: blurred(white.image, 1) });
      const small = large.cutout({ x0: 160, y0: 160, width: 181, height: 181 });
      const [direct, extrapolated] = [
        noiseOf(targetOn(large), 24, 16, seed),
        noiseOf(targetOn(small), 24, 16, seed),
      ];
      expect([direct.method, extrapolated.method]).to.eql(["direct", "extrapolated"]);
      return extrapolated.noise / direct.noise;
    });
    expect(median(ratios)).to.be.closeTo(1, 0.25);
  });

  it("repeats itself for one random state, and has no estimate on a tiny map", () => {
    const map = targetOn(makeMap([], { noise: 1 }));
    expect(noiseOf(map, 5, 4, 1))
      .to.eql(noiseOf(map, 5, 4, 1))
      .and.not.to.eql(noiseOf(map, 5, 4, 2));
    expect(noiseOf(targetOn(makeMap([], { size: 15, noise: 1 })), 5, 4)).to.eql({
      noise: NaN,
      method: "none",
    });
  });

  it("measures and rejects circles just as the source's aperture would be", () => {
    const map = targetOn(
      makeMap([(west, north) => (west > 20 && north > 0 ? NaN : 5)], { size: 61, pixel: 1, noise: 1 }),
    );
    const sky = new BlankSky(map.image, { ...regionOn(map, 0.1).ellipse, x: -5 }, ANNULUS);
    const random = new RandomStream("circles");
    const verdicts = Array.from({ length: 200 }, () => {
      const [centre, radius] = [
        { x: random.uniform(0, 60), y: random.uniform(0, 60) },
        random.uniform(1.2, 12),
      ];
      const { flux } = new EllipseFluxTask().run(map, regionOn({ ...map, centre }, radius));
      expect(sky.covers(centre, radius)).to.equal(!Number.isNaN(flux));
      if (!Number.isNaN(flux)) expect(sky.fluxIn(centre, radius)).to.be.closeTo(flux, 1e-9);
      return Number.isNaN(flux);
    });
    expect(verdicts).to.include(true).and.to.include(false);
  });

  it("keeps circles off the source, the edges and the gaps, and each half unshared", () => {
    const map = targetOn(makeMap([(west) => (west > 40 ? NaN : 0)], { pixel: 1 }));
    const circles = placeCircles(
      new BlankSky(map.image, regionOn(map, 20, 10).ellipse, ANNULUS),
      8,
      100,
      new RandomStream(0),
    );
    expect(circles.length).to.be.within(20, 99);
    const all = Array.from({ length: 121 ** 2 }, (_, i) => ({ x: i % 121, y: Math.floor(i / 121) }));
    for (const circle of circles) {
      const holds = (other: typeof circle, { x, y }: (typeof all)[0]) =>
        Math.hypot(x - other.x, y - other.y) <= 8;
      const own = all.filter((pixel) => holds(circle, pixel));
      expect(Math.min(circle.x, circle.y, 120 - circle.x, 120 - circle.y)).to.be.at.least(9);
      expect(own.filter(({ x, y }) => ellipticalRadius(x - 60, y - 60, 2, 0) <= 20)).to.eql([]);
      expect(own.filter(({ x }) => x > 100).length / own.length).to.be.at.most(0.1);
      expect(
        own.filter((pixel) => circles.some((other) => other !== circle && holds(other, pixel))).length /
          own.length,
      ).to.be.at.most(0.5);
    }
  });
});

describe("the beam", () => {
  it("is an Airy pattern of the given FWHM, with its first null at 1.1853 of that", () => {
    const psf = airyPsf(20);
    const along = (offset: number) => psf.get(94 + offset, 94) / psf.get(94, 94);
    expect(psf.width).to.equal(189);
    expect(along(10)).to.be.closeTo(0.5, 1e-3);
    expect(along(24)).to.be.lessThan(2e-4);
    // The first bright ring, at x = 5.136, has 1.75% of the peak.
    expect(along(32)).to.be.closeTo(0.0175, 1e-4);
  });

  it("is rebinned by area onto an odd, centred grid", () => {
    const { width, pixels } = rebinPsf(Image.filled({ width: 4, height: 4 }, 5), 2);
    expect([width, ...pixels.map((value) => value * 16)]).to.eql([3, 1, 2, 1, 2, 4, 2, 1, 2, 1]);
  });

  // A Gaussian of variance s² has 1 − exp(−r²/2s²) of its flux within r.
  const within = (radius: number, sigma: number) => 1 - Math.exp(-0.5 * (radius / sigma) ** 2);

  for (const [zoom, header] of [
    [1, { CDELT1: -0.5 / 3600 }],
    [6, { CD1_1: 0, CD2_1: 0.5 / 3600 }],
  ] as const) {
    it(`correction restores what a PSF file spreads out of an aperture of ${10 * zoom} pixels`, () => {
      const map = targetOn(
        makeMap([() => 1, star(1000, 0, 0, 5 * zoom * 2.3548)], { size: 56 * zoom + 1, pixel: 1 }),
      );
      const psf = new Exposure({ image: gaussianKernel(8 * zoom), header: new Header(header) });
      const factor = new BeamCorrectionTask().run(
        map,
        { ...regionOn(map, 10 * zoom, 10 * zoom, "exact"), annulus: { inner: 2.2, outer: 2.6 } },
        psf,
      );
      expect(factor).to.be.closeTo(within(10, 3) / within(10, 5), 0.005);
    });
  }
});

describe("ExtinctionTask", () => {
  const source = (changes = {}) => ({ name: "G", ra: 266.40499, dec: -28.93617, ...changes }) as GalaxySource;
  const band = (name: string, extinctionCoefficient?: number) =>
    ({ name, extinctionCoefficient }) as GalaxyBand;
  const strict = (config = {}) => new ExtinctionTask({ config, warnings: { NoReddeningWarning: "error" } });
  const magnitudes = async (factor: Promise<number>) => 2.5 * Math.log10(await factor);

  it("knows bands whatever their case and punctuation, and takes the table's coefficient first", async () => {
    for (const [name, given, expected] of [
      ["galex-nuv", undefined, 8],
      ["2MASS Ks", undefined, 0.31],
      ["SPITZER_8.0", undefined, 0.122],
      ["DSS2_B", undefined, 3.381],
      ["SDSS_u", 2, 2],
      ["SDSS_u", 0, 0],
    ] as const) {
      expect(await magnitudes(strict().run(source({ ebv: 0.5 }), band(name, given))), name).to.be.closeTo(
        expected / 2,
        1e-12,
      );
    }
  });

  it("warns of an unknown E(B−V) only for a band that needs it", async () => {
    expect(await strict().run(source(), band("PACS_100"))).to.equal(1);
    expect(await rejectionOf(strict().run(source(), band("SDSS_g")))).to.be.instanceOf(NoReddeningWarning);
  });

  it("interpolates a Galactic dust map, unless the source has its own ebv", async () => {
    // The source is at l = b = 0, which is pixel (1.25, 2.5).
    const header = new Header({
      CTYPE1: "GLON-TAN",
      CTYPE2: "GLAT-TAN",
      CRVAL1: 0,
      CRVAL2: 0,
      CRPIX1: 2.25,
      CRPIX2: 3.5,
      CDELT1: -1,
      CDELT2: 1,
    });
    const image = new Image(
      5,
      5,
      Float32Array.from({ length: 25 }, (_, i) => 0.1 * (i % 5) + 0.02 * Math.floor(i / 5)),
    );
    const dustMap = join(temporaryFolder(), "dust.fits");
    await writeMap(dustMap, new Exposure({ image, header }));
    const task = strict({ dustMap });
    expect(await magnitudes(task.run(source(), band("X", 1)))).to.be.closeTo(0.175, 1e-4);
    expect(await magnitudes(task.run(source({ ebv: 0 }), band("X", 1)))).to.equal(0);
    expect((await rejectionOf(task.run(source({ ra: 10 }), band("X", 1)))).message).to.include(
      "does not cover",
    );
  });
});
