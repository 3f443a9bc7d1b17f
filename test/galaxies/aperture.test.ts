import { expect } from "chai";
import { FindShapeTask, FindSizeTask, MasterApertureTask } from "skytask/galaxies";
import { Image } from "skytask/image";
import { hullEllipse } from "../../packages/galaxies/src/aperture/hull.js";
import { smooth } from "../../packages/galaxies/src/aperture/size.js";
import { wrapAngle } from "../../packages/galaxies/src/ellipse.js";
import { erode } from "../../packages/galaxies/src/maps/regions.js";
import { toPixels, toSky } from "../../packages/galaxies/src/maps/target-map.js";
import { ellipticalRadius, makeMap, quiet, star, targetOn, type Light } from "./support.js";

const DEGREE = Math.PI / 180;
const pixelsWhere = (side: number, test: (x: number, y: number) => boolean) =>
  Array.from({ length: side * side }, (_, i) => i).filter((i) => test(i % side, Math.floor(i / side)));
const slab =
  (a: number, ratio: number, angle: number): Light =>
  (west, north) =>
    ellipticalRadius(west, north, ratio, angle) <= a ? 1 : 0;

describe("a position angle", () => {
  const ellipse = { semimajorArcsec: 30, axialRatio: 1.5, positionAngle: 58.3 };
  for (const [name, options, theta] of [
    ["a north-up map", {}, 58.3],
    ["a rotated map", { rotation: 23.6 }, 81.9],
    ["a mirrored map", { mirror: true }, 121.7],
  ] as const) {
    it(`goes to the pixels of ${name}, and back`, () => {
      const map = targetOn(makeMap([], { size: 5, ...options }));
      const onMap = toPixels(ellipse, map);
      expect(onMap.theta / DEGREE).to.be.closeTo(theta, 1e-6);
      expect(onMap.b).to.be.closeTo(10, 1e-6);
      expect(toSky(onMap, map).positionAngle).to.be.closeTo(58.3, 1e-6);
    });
  }

  it("is written from −45° up to 135°", () => {
    expect([135, -46, 400, -45, 134].map(wrapAngle)).to.eql([-45, 134, 40, -45, 134]);
  });
});

describe("the hull ellipse", () => {
  for (const angle of [0, 35, 90, 130]) {
    it(`of an ellipse at ${angle}° is that ellipse`, () => {
      const { a, b, theta } = hullEllipse(
        pixelsWhere(201, (x, y) => ellipticalRadius(x - 93, y - 104, 2.5, angle) <= 80),
        201,
      );
      expect(a).to.be.closeTo(80, 0.5);
      expect(b).to.be.closeTo(32, 0.3);
      expect(wrapAngle(theta / DEGREE)).to.be.closeTo(angle, 0.3);
    });
  }

  it("is a circle through the corners of a rectangle, which determine no ellipse", () => {
    expect(
      hullEllipse(
        pixelsWhere(20, (x, y) => x <= 8 && y <= 6),
        20,
      ),
    ).to.eql({ a: 5, b: 5, theta: 0 });
  });
});

describe("erosion", () => {
  it("keeps exactly the pixels whose whole disc is in the region and on the grid", () => {
    const isMember = (x: number, y: number) =>
      x >= 0 && y >= 0 && x < 30 && y < 30 && (x * 7 + y * y) % 97 !== 0;
    const disc = pixelsWhere(7, (x, y) => Math.hypot(x - 3, y - 3) <= 3).map(
      (i) => [(i % 7) - 3, Math.floor(i / 7) - 3] as const,
    );
    const expected = pixelsWhere(30, (x, y) => disc.every(([dx, dy]) => isMember(x + dx, y + dy)));
    const eroded = erode(pixelsWhere(30, isMember), { width: 30, height: 30 }, 3);
    expect(expected.length).to.be.greaterThan(50);
    expect(pixelsWhere(30, (x, y) => eroded[y * 30 + x] === 1)).to.eql(expected);
  });
});

describe("FindShapeTask", () => {
  const shapeOf = (lights: Light[]) =>
    new FindShapeTask().run(targetOn(makeMap(lights, { size: 201, pixel: 1, noise: 0.02 }), 3));

  it("finds the eroded outline, without a neighbour that hangs on by a thin bridge", () => {
    const bridge: Light = (west, north) => (Math.abs(west) < 1.5 && north > 0 && north < 60 ? 1 : 0);
    const { a, b, theta } = shapeOf([
      slab(36, 1.8, 0),
      bridge,
      (west, north) => slab(10, 1, 0)(west, north - 60),
    ]);
    expect(a).to.be.closeTo(33, 1);
    expect(b).to.be.closeTo(17, 1);
    expect(theta / DEGREE).to.be.closeTo(0, 2);
  });

  it("gives a circle of one beam for a small source, and for none", () => {
    for (const { a, b } of [shapeOf([slab(5, 1.2, 0)]), shapeOf([])])
      expect([a, b].map(Math.round)).to.eql([3, 3]);
  });
});

describe("FindSizeTask", () => {
  const shape = { shape: "ellipse", x: 150, y: 150, a: 30, b: 30, theta: 0 } as const;
  const mapOf = (lights: Light[]) => targetOn(makeMap(lights, { size: 301, pixel: 1, noise: 1 }), 2);

  it("stops where the smoothed profile is twice the smoothed noise", () => {
    // Smoothing by σ adds σ² to a Gaussian's variance, and leaves 1 / (2σ√π) of white noise.
    const [flux, variance, noise] = [3e4, 12 ** 2 + 12, 1 / (2 * Math.sqrt(12 * Math.PI))];
    const edge = Math.sqrt(2 * variance * Math.log(flux / (2 * Math.PI * variance) / (2 * noise)));
    expect(new FindSizeTask().run(mapOf([star(flux, 0, 0, 12 * 2.3548)]), shape).a + 1).to.be.closeTo(
      edge,
      1.5,
    );
  });

  it("gives a circle of one beam if nothing is bright enough, or over a tenth of the ellipse is NaN", () => {
    const holed = mapOf([
      star(3e4, 0, 0, 28),
      (west, north) => (west > 15 && west < 60 && Math.abs(north) < 40 ? NaN : 0),
    ]);
    const task = new FindSizeTask(quiet);
    for (const map of [mapOf([]), holed]) expect(task.run(map, shape).a).to.be.closeTo(2, 1e-6);
    expect(task.metadata.get("warnings.CoverageWarning")).to.equal(1);
  });

  it("smooths without darkening the pixels beside edges and gaps", () => {
    const image = Image.filled({ width: 20, height: 15 }, 7);
    image.set(5, 5, NaN);
    const smoothed = smooth(image, 3);
    expect(smoothed.get(5, 5)).to.be.NaN;
    for (const value of [smoothed.get(0, 0), smoothed.get(6, 5)]) expect(value).to.be.closeTo(7, 1e-9);
  });
});

describe("MasterApertureTask", () => {
  const task = new MasterApertureTask();
  const long = { semimajorArcsec: 40, axialRatio: 2, positionAngle: 120 };

  it("expands the ellipse that holds all others", () => {
    const master = task.combine([long, { semimajorArcsec: 10, axialRatio: 1, positionAngle: 0 }]);
    expect(master.semimajorArcsec).to.be.closeTo(50, 0.05);
    expect(master.axialRatio).to.be.closeTo(2, 0.01);
    expect(master.positionAngle).to.be.closeTo(120, 0.2);
  });

  it("is round for two ellipses that cross at right angles, and no shorter than they are", () => {
    const master = task.combine([long, { ...long, positionAngle: 30 }]);
    expect(master.axialRatio).to.be.closeTo(1, 0.02);
    expect(master.semimajorArcsec).to.be.closeTo(50, 0.05);
  });

  it("becomes a circle below the source's minimum, and NaN without any ellipse", () => {
    expect(task.combine([long], 51)).to.eql({ semimajorArcsec: 51, axialRatio: 1, positionAngle: 0 });
    expect(task.combine([long], 49).axialRatio).to.be.greaterThan(1.9);
    expect(task.combine([], 51).semimajorArcsec).to.be.NaN;
  });
});
