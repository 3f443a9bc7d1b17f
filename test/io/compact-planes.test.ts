import { spawnSync } from "node:child_process";
import { statSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { Exposure, Image, Mask } from "#image";
import { readExposure, readFits, writeExposure } from "#io";
import { RandomStream } from "#numerics";
import { temporaryFolder } from "../support/files.js";
import { sumsOf } from "./support.js";

// Neither side is a multiple of a block or of a tile.
const [width, height] = [333, 401];
const image = Image.filled({ width, height }, 5);

/** Empty rows, sparse flags, and rows of noise in every one of `bits`. */
function flags(bits: number) {
  const random = new RandomStream(`flags ${bits}`);
  return Uint32Array.from({ length: width * height }, (_, i) => {
    const row = Math.floor(i / width);
    const isSet = row >= 390 || (row >= 200 && random.uniform(0, 1) < 0.01);
    return isSet ? Math.floor(random.uniform(0, 2 ** (row === 395 ? 3 : bits))) : 0;
  });
}

const SAMPLES = {
  empty: () => new Exposure({ image, variance: Image.filled(image, 0.1) }),
  narrow: () => new Exposure({ image, mask: new Mask(width, height, flags(15)), dq: flags(4) }),
  wide: () => new Exposure({ image, mask: new Mask(width, height, flags(32)), dq: flags(32) }),
  blank: () =>
    new Exposure({ image, variance: Image.filled(image, NaN), pixelArea: Image.filled(image, 1.3) }),
  double: () =>
    new Exposure({
      image,
      variance: new Image(width, height, new Float64Array(width * height).fill(Math.PI)),
    }),
};

const planesOf = ({ mask, variance, dq, pixelArea }: Exposure) => ({
  MASK: mask.pixels,
  ...(variance && { VARIANCE: variance.pixels }),
  ...(dq && { DQ: dq }),
  ...(pixelArea && { AREA: pixelArea.pixels }),
});

const ASTROPY_SUMS = `
import json, sys
import numpy as np
from astropy.io import fits
def sums(name, hdus):
    values = hdus[name].data.astype("f8").ravel()
    if name == "MASK": values %= 2 ** 32
    return dict(nan=int(np.isnan(values).sum()), sum=np.nansum(values),
                weightedSum=np.nansum(values * (np.arange(values.size) % 7 + 1)))
with fits.open(sys.argv[1]) as hdus:
    print(json.dumps({name: sums(name, hdus) for name in sys.argv[2:]}))
`;

describe("masks and constant planes", () => {
  for (const [name, make] of Object.entries(SAMPLES)) {
    describe(`of the ${name} sample`, () => {
      const exposure = make();
      let path: string;
      before(() => writeExposure((path = join(temporaryFolder(), "a.fits")), exposure));

      it("come back bit for bit, with true checksums", async () => {
        expect(planesOf(await readExposure(path))).to.eql(planesOf(exposure));
        const box = { x0: 7, y0: 190, width: 50, height: 208 };
        expect(planesOf(await readExposure(path, { box }))).to.eql(planesOf(exposure.cutout(box)));
        for (const hdu of await readFits(path)) expect(await hdu.verifyChecksum()).to.equal(true);
      });

      it("take less room than one plain mask of 16 bits would", () => {
        expect(statSync(path).size).to.be.below(1.4 * image.pixels.byteLength);
      });

      it("satisfy fitsverify", function () {
        const { error, stdout } = spawnSync("fitsverify", ["-q", path], { encoding: "utf8" });
        if (error) this.skip();
        expect(stdout).to.match(/^verification OK/);
      });

      it("are the same to astropy", function () {
        const planes = Object.entries(planesOf(exposure));
        const args = ["-W", "error::UserWarning", "-c", ASTROPY_SUMS, path, ...planes.map(([key]) => key)];
        const { error, stdout, stderr } = spawnSync("/usr/bin/python3", args, { encoding: "utf8" });
        if (error ?? stderr.includes("ModuleNotFoundError")) this.skip();
        expect(stderr).to.equal("");
        const theirs = JSON.parse(stdout);
        for (const [key, values] of planes)
          for (const [what, sum] of Object.entries(sumsOf(values)))
            expect(theirs[key][what], `${key} ${what}`).to.be.closeTo(sum, 1e-10 * sum);
      });
    });
  }

  it("a variance that differs in one pixel is stored plainly", async () => {
    const variance = Image.filled(image, 2);
    variance.pixels[width * height - 1] = 3;
    const path = join(temporaryFolder(), "a.fits");
    await writeExposure(path, new Exposure({ image, variance }));
    expect((await readFits(`${path}[VARIANCE]`))[0]!.dataSize).to.equal(variance.pixels.byteLength);
  });
});
