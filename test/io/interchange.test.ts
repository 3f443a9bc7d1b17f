import { createRequire } from "node:module";
import { expect } from "chai";
import { decode } from "fast-png";
import { Header, Image, Table } from "#image";
import { encodePng, fromFitsjs, readFits, toFitsjs } from "#io";
import { rejectionOf } from "../support/errors.js";
import { fitsBytes } from "./support.js";

const { FITS } = createRequire(import.meta.url)("fitsjs").astro;
const image = new Image(3, 2, Float32Array.of(1.5, -2, 3, NaN, 5, 6e7));
const header = new Header({ OBJECT: "x / y", EXPTIME: 1.5e-7, NOTE: "long ".repeat(30).trim() });

describe("fitsjs", () => {
  it("its own parser and decoder read what we write", () => {
    const bytes = new Uint8Array(fitsBytes([{ data: image, header }]));
    const theirs = new FITS.Header(Buffer.from(bytes).toString("latin1", 0, 2880));
    expect(["NAXIS1", "NAXIS2", "EXPTIME"].map((key) => theirs.get(key))).to.eql([3, 2, 1.5e-7]);
    expect(FITS.Image.prototype._getFrame(bytes.buffer.slice(2880, 2904), theirs.get("BITPIX"), 0, 1)).to.eql(
      image.pixels,
    );
  });

  it("toFitsjs gives its classes, with the cards that it would misread corrected", async () => {
    const [ours] = await readFits(fitsBytes([{ data: image, header }]));
    const hdu = await toFitsjs(ours!);
    expect(hdu).to.be.instanceOf(FITS.HDU);
    expect([hdu.header.get("OBJECT"), hdu.header.get("NOTE")]).to.eql(["x / y", header.get("NOTE")]);
    expect(await new Promise((resolve) => hdu.data!.getFrame!(0, resolve))).to.eql(image.pixels);
  });

  it("it reads the rows of a table, which comes back equal", async () => {
    const table = new Table({
      name: ["a", "Vega"],
      n: Int32Array.of(1, -2),
      x: [0.1, 2.5],
      ok: [true, false],
    });
    const hdu = await toFitsjs({ data: table });
    expect(await new Promise((resolve) => hdu.data!.getRows!(0, 2, resolve))).to.eql(table.rows());
    expect((await (await fromFitsjs(hdu)).readTable()).columns).to.eql(table.columns);
  });

  it("fromFitsjs takes data in a Blob, and cards that have been set", async () => {
    const bytes = fitsBytes([{ data: image, header }]);
    const theirs = new FITS.Header(bytes.toString("latin1", 0, 2880));
    theirs.set("FILTER", "r");
    const hdu = await fromFitsjs(
      new FITS.HDU(theirs, new FITS.Image(theirs, new Blob([bytes.subarray(2880, 2904)]))),
    );
    expect([await hdu.readImage(), hdu.header.get("OBJECT"), hdu.header.get("FILTER")]).to.eql([
      image,
      "x / y",
      "r",
    ]);
  });

  it("a 64-bit image, which it cannot hold, is refused", async () => {
    expect(
      (await rejectionOf(toFitsjs({ data: { values: BigInt64Array.of(1n), axes: [1] } }))).message,
    ).to.include("fitsjs cannot hold");
  });
});

describe("PNG", () => {
  it("grey and RGBA pictures keep their pixels", async () => {
    const data = Uint8Array.from({ length: 8 }, (_, i) => 30 * i);
    for (const [width, channels] of [
      [4, 1],
      [1, 4],
    ] as const) {
      expect(decode(await encodePng({ width, height: 2, data }))).to.deep.include({
        width,
        height: 2,
        channels,
        data,
      });
    }
  });

  it("data of the wrong length are refused", async () => {
    expect(
      (await rejectionOf(encodePng({ width: 2, height: 2, data: new Uint8Array(5) }))).message,
    ).to.include("there are 5");
  });
});
