import { expect } from "chai";
import { InputError } from "#core";
import { Exposure, Image, Mask, PhotoCalib, Stamp, Wcs } from "#image";

const ramp = () =>
  new Image(
    4,
    3,
    Float32Array.from({ length: 12 }, (_, i) => i),
  );

describe("Image", () => {
  it("is row-major, and does not wrap around its edges", () => {
    const image = ramp();
    image.set(4, 0, 99);
    expect([image.get(1, 2), image.get(0, 1), image.get(4, 0), image.get(0, -1)]).to.deep.equal([
      9,
      4,
      NaN,
      NaN,
    ]);
  });

  it("a stamp adds where it overlaps, and the rest is lost", () => {
    const image = new Image(2, 2);
    image.addStamp(new Stamp({ x0: -1, y0: 1, width: 2, height: 2 }, Float64Array.of(1, 2, 3, 4)), 10);
    expect([...image.pixels]).to.deep.equal([0, 0, 20, 0]);
  });

  it("refuses the wrong number of pixels, and a cutout that leaves it", () => {
    expect(() => new Image(2, 2, new Float32Array(3))).to.throw(InputError, "needs 4 values");
    expect(() => ramp().cutout({ x0: 3, y0: 0, width: 2, height: 1 })).to.throw(InputError, "clipBox");
  });
});

describe("Mask", () => {
  it("takes no memory until a bit is set, and a clone is independent", () => {
    const mask = new Mask(4, 3);
    const copy = mask.clone();
    copy.set(1, 1, "MINE");
    expect(mask.allocatedPixels).to.be.undefined;
    expect(mask.planes).not.to.have.property("MINE");
    expect(copy.get(1, 1)).to.equal(copy.bit("MINE"));
  });

  it("holds 32 planes, the last included, and no more", () => {
    const mask = new Mask(1, 1, undefined, {});
    for (let bit = 0; bit < 32; bit++) mask.addPlane(`P${bit}`);
    mask.set(0, 0, "P31");
    expect([mask.get(0, 0), mask.bitsOf(["P31", "ABSENT"])]).to.deep.equal([2 ** 31, 2 ** 31]);
    expect(() => mask.addPlane("MORE")).to.throw(InputError, "all 32 bits");
  });
});

describe("Exposure", () => {
  it("a cutout keeps its planes and its sky positions", () => {
    const wcs = Wcs.tan({ center: { ra: 10, dec: 60 }, pixel: { x: 0, y: 0 }, scaleArcsec: 2, rotation: 30 });
    const exposure = new Exposure({ image: ramp(), variance: ramp(), wcs });
    exposure.mask.set(2, 1, "BAD");
    const cutout = exposure.cutout({ x0: 2, y0: 1, width: 2, height: 2 });
    expect([...cutout.image.pixels]).to.deep.equal([6, 7, 10, 11]);
    expect([cutout.variance!.get(1, 0), cutout.mask.get(0, 0)]).to.deep.equal([7, 1]);
    expect(cutout.wcs!.pixelToSky({ x: 1, y: 0 })).to.deep.equal(wcs.pixelToSky({ x: 3, y: 1 }));
  });

  it("refuses planes of another size, and a gain of 0", () => {
    expect(() => new Exposure({ image: ramp(), variance: new Image(3, 4) })).to.throw(InputError, "3 × 4");
    expect(() => new Exposure({ image: ramp(), gain: 0 })).to.throw(InputError, "Leave it out");
  });
});

describe("PhotoCalib", () => {
  it("3631 Jy is magnitude 0, and five magnitudes are a factor of 100", () => {
    const calib = PhotoCalib.fromNanojansky(1e9);
    expect(calib.instFluxToMagnitude(3631)).to.be.closeTo(0, 1e-4);
    expect(calib.magnitudeToInstFlux(5)).to.be.closeTo(36.31, 0.01);
    expect(calib.instFluxToMagnitude(-1)).to.be.NaN;
  });
});
