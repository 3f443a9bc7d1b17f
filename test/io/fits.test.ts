import { closeSync, openSync, readFileSync, readdirSync, writeFileSync, writeSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect } from "chai";
import { InputError } from "#core";
import { Header, Image, Table } from "#image";
import { readFits, readTable, writeFits } from "#io";
import { rejectionOf } from "../support/errors.js";
import { temporaryFolder } from "../support/files.js";
import { afterEmptyPrimary, bigEndian, fitsBytes, rawExtension, rawImage, withWarnings } from "./support.js";

const firstHdu = async (bytes: Uint8Array) => (await readFits(bytes))[0]!;
const headerOf = async (lines: string[]) => (await firstHdu(rawImage(8, [], undefined, {}, lines))).header;
const ramp = rawImage(16, [4, 3, 2], bigEndian(Int16Array.from({ length: 24 }, (_, i) => i)));

describe("FITS headers", () => {
  it("values follow the standard and its conventions", async () => {
    const header = await headerOf([
      "SLASH   = 'x / y''s'  / a comment",
      "FORTRAN =              1.5D+03",
      "LONG    = 'one &'",
      "CONTINUE  'two'",
      "HIERARCH ESO DET Gain = 2.5 / e-/ADU",
      "BIG     =     9007199254740993",
      "NOTHING =",
      "HISTORY a = b",
    ]);
    const values = ["SLASH", "FORTRAN", "LONG", "ESO DET GAIN", "BIG", "NOTHING", "HISTORY"].map((key) =>
      header.get(key),
    );
    expect(values).to.eql(["x / y's", 1500, "one two", 2.5, 9007199254740993n, undefined, "a = b"]);
    expect(header.card("SLASH")!.comment).to.equal("a comment");
  });

  it("cards that break the rules are kept, with one warning", async () => {
    const lines = [
      "DATE-OBS= 29/11/51 / date",
      "OBJECT  = M 13",
      "OBSERVER= 'd'Arrest'",
      "SITE    = 'Mal\xe9",
      "exptime=30",
      "ESO-LOG 03:04> START",
    ];
    const { result: header, warnings } = await withWarnings(() => headerOf(lines));
    const values = ["DATE-OBS", "OBJECT", "OBSERVER", "SITE", "EXPTIME", "COMMENT"].map((key) =>
      header.get(key),
    );
    expect(values).to.eql(["29/11/51", "M 13", "d'Arrest", "Malé", 30, "ESO-LOG 03:04> START"]);
    expect(warnings).to.have.length(1);
    expect(warnings[0]).to.include("DATE-OBS, OBJECT, OBSERVER, SITE");
  });

  it("text cannot break out of its card, and reserved keywords of the wrong type go under HIERARCH", async () => {
    const OBJECT = `x'${" ".repeat(67)}END\nBITPIX  = 64`;
    const bytes = fitsBytes([{ header: new Header({ OBJECT, EQUINOX: "J2000", BITPIX: 7 }) }]);
    expect(bytes.toString("latin1"))
      .to.match(/^[ -~]*$/)
      .and.include("HIERARCH EQUINOX = 'J2000'");
    const { header } = await firstHdu(bytes);
    expect([header.get("OBJECT"), header.get("BITPIX")]).to.eql([OBJECT, 8]);
  });
});

describe("FITS images", () => {
  it("unsigned 16-bit pixels load rightly, also after writing", async () => {
    const hdu = await firstHdu(
      rawImage(16, [4, 1], bigEndian(Int16Array.of(-32768, -1, 0, 32767)), { BZERO: 32768 }),
    );
    const values = await hdu.readArray();
    expect(values).to.eql(Uint16Array.of(0, 32767, 32768, 65535));
    const copy = await firstHdu(fitsBytes([{ header: hdu.header, data: { values, axes: hdu.axes } }]));
    expect([...(await copy.readImage()).pixels]).to.eql([0, 32767, 32768, 65535]);
  });

  it("scaling applies to every type, and BLANK is compared before it", async () => {
    const stored = {
      8: Uint8Array.of(1, 9, 4),
      16: Int16Array.of(1, 9, 4),
      32: Int32Array.of(1, 9, 4),
      64: BigInt64Array.of(1n, 9n, 4n),
    };
    const floats = { [-32]: Float32Array.of(1, NaN, 4), [-64]: Float64Array.of(1, NaN, 4) };
    for (const [bitpix, values] of Object.entries({ ...stored, ...floats })) {
      const hdu = await firstHdu(
        rawImage(Number(bitpix), [3, 1], bigEndian(values), { BSCALE: 0.5, BZERO: 7, BLANK: 9 }),
      );
      expect([...(await hdu.readImage()).pixels], bitpix).to.eql([7.5, NaN, 9]);
    }
  });

  it("32-bit integers keep every digit", async () => {
    const hdu = await firstHdu(rawImage(32, [1, 1], bigEndian(Int32Array.of(2 ** 24 + 1))));
    expect((await hdu.readImage()).get(0, 0)).to.equal(2 ** 24 + 1);
  });

  it("a section of a cube is read alone", async () => {
    const hdu = await firstHdu(ramp);
    expect([
      ...(await hdu.readImage({ plane: 1, box: { x0: 1, y0: 1, width: 2, height: 2 } })).pixels,
    ]).to.eql([17, 18, 21, 22]);
    expect((await rejectionOf(hdu.readImage())).message).to.include("cube of 4 × 3 × 2");
    expect((await rejectionOf(hdu.readImage({ plane: 2 }))).message).to.include("no plane 2");
    expect(
      (await rejectionOf(hdu.readArray({ box: { x0: 3, y0: 0, width: 2, height: 1 } }))).message,
    ).to.include("clipBox");
  });

  it("gzip, missing final padding and trailing zeros change nothing", async () => {
    const wanted = await (await firstHdu(ramp)).readArray();
    for (const bytes of [
      gzipSync(ramp),
      ramp.subarray(0, 2880 + 48),
      Buffer.concat([ramp, Buffer.alloc(100)]),
    ]) {
      expect(await (await firstHdu(bytes)).readArray()).to.eql(wanted);
    }
  });

  it("an extension is found beyond 2 GiB", async () => {
    const path = join(temporaryFolder(), "sparse.fits");
    const file = openSync(path, "w");
    writeSync(file, rawImage(-32, [25000, 25000]));
    writeSync(file, bigEndian(Float32Array.of(2.5)), 0, 4, 2880 + 2_500_000_000 - 4);
    writeSync(file, rawExtension("IMAGE", [1, 1], Uint8Array.of(42)), 0, 5760, 2_500_004_160);
    closeSync(file);
    const [frame, extension] = await readFits(path);
    expect([frame!.dataSize, extension!.headerOffset]).to.eql([2_500_000_000, 2_500_004_160]);
    expect(
      (await frame!.readImage({ box: { x0: 24999, y0: 24999, width: 1, height: 1 } })).get(0, 0),
    ).to.equal(2.5);
    expect((await extension!.readImage()).get(0, 0)).to.equal(42);
  });
});

describe("FITS tables", () => {
  it("a binary table has scaling, nulls, bits, arrays and the heap", async () => {
    const columns = [
      ["scaled", "I"],
      ["count", "J"],
      ["bits", "3X"],
      ["pair", "2E"],
      ["list", "1PI"],
      ["text", "4A"],
    ];
    const cards = Object.fromEntries(
      columns.flatMap(([name, form], i) => [
        [`TTYPE${i + 1}`, name],
        [`TFORM${i + 1}`, form],
      ]),
    );
    const row = [
      Int16Array.of(4),
      Int32Array.of(-1),
      Uint8Array.of(0b1010_0000),
      Float32Array.of(1, 2),
      Int32Array.of(2, 0),
    ];
    const data = Buffer.concat([
      ...row.map(bigEndian),
      Buffer.from("ab\0x"),
      Buffer.alloc(3),
      bigEndian(Int16Array.of(7, 8)),
    ]);
    const extra = { PCOUNT: 7, TFIELDS: 6, THEAP: 30, TSCAL1: 0.5, TZERO1: 10, TNULL2: -1, OBJECT: "M13" };
    const table = await readTable(
      afterEmptyPrimary(rawExtension("BINTABLE", [27, 1], data, { ...extra, ...cards })),
    );
    expect(table.row(0)).to.eql({
      scaled: 12,
      count: null,
      bits: [true, false, true],
      pair: Float32Array.of(1, 2),
      list: Int16Array.of(7, 8),
      text: "ab",
    });
    expect(table.meta).to.eql({ OBJECT: "M13" });
  });

  it("an ASCII table has Fortran's numbers and nulls", async () => {
    const cards = {
      TFIELDS: 2,
      TTYPE1: "x",
      TFORM1: "D7.2",
      TBCOL1: 1,
      TTYPE2: "n",
      TFORM2: "I3",
      TBCOL2: 8,
      TNULL2: "*",
    };
    const data = Buffer.from(["1.5D+02 12", "   1234  *", "  2.5-1 -3"].join(""));
    const table = await readTable(afterEmptyPrimary(rawExtension("TABLE", [10, 3], data, cards)));
    expect(table.rows()).to.eql([
      { x: 150, n: 12 },
      { x: 12.34, n: null },
      { x: 0.25, n: -3 },
    ]);
  });

  it("a selector chooses among tables", async () => {
    const bytes = fitsBytes([
      { name: "A", data: new Table({ a: [1] }) },
      { name: "B", data: new Table({ b: [2] }) },
    ]);
    expect((await readTable({ bytes, selector: "b" })).rows()).to.eql([{ b: 2 }]);
    expect((await rejectionOf(readTable({ bytes, selector: "C" }))).message).to.include(
      "[A,1] table; [B,1] table",
    );
  });
});

describe("FITS files", () => {
  const refusals: [string, Uint8Array, RegExp][] = [
    ["is empty", Buffer.alloc(0), /is empty/],
    ["is not FITS", Buffer.from("<html>"), /is not a FITS file/],
    ["ends in its header", ramp.subarray(0, 200), /truncated.*no END card/],
    ["ends in its data", ramp.subarray(0, 2900), /truncated.*claims 48 bytes.*there are 20/],
    ["ends in its gzip stream", gzipSync(ramp).subarray(0, 90), /truncated/],
    ["claims petabytes", rawImage(-64, [2 ** 30, 2 ** 30]), /truncated/],
    ["has a negative axis", rawImage(8, [-5]), /NAXIS1 must be a count/],
    ["has no pixel type", rawImage(12, [1], Buffer.alloc(2)), /BITPIX must be/],
  ];
  for (const [fault, bytes, message] of refusals) {
    it(`a file that ${fault} is refused by name`, async () => {
      const error = await rejectionOf(readFits({ bytes, name: "bad.fits" }));
      expect(error).to.be.instanceOf(InputError);
      expect(error.message).to.match(message).and.include("bad.fits");
    });
  }

  it("a missing file, a folder and a file that changes are reported", async () => {
    const folder = temporaryFolder({ "a.fits": ramp });
    expect((await rejectionOf(readFits(join(folder, "b.fits")))).message).to.include("no such file");
    expect((await rejectionOf(readFits(folder))).message).to.include("it is a folder");
    const [hdu] = await readFits(join(folder, "a.fits"));
    writeFileSync(join(folder, "a.fits"), rawImage(8, []));
    expect((await rejectionOf(hdu!.readArray())).message).to.include("changed while it was being read");
  });

  it("a file of several chunks is written whole, plain or gzipped, and a changed byte fails its checksum", async () => {
    const data = new Image(
      700,
      500,
      Float32Array.from({ length: 350_000 }, (_, i) => Math.sin(i)),
    );
    const folder = temporaryFolder();
    for (const name of ["a.fits", "new/a.fits.gz"]) {
      await writeFits(join(folder, name), [{ data }]);
      const [hdu] = await readFits(join(folder, name));
      expect(
        Buffer.compare(Buffer.from((await hdu!.readImage()).pixels.buffer), Buffer.from(data.pixels.buffer)),
      ).to.equal(0);
      expect(await hdu!.verifyChecksum()).to.be.true;
    }
    const bytes = readFileSync(join(folder, "a.fits"));
    bytes[5000]! ^= 1;
    expect(await (await firstHdu(bytes)).verifyChecksum()).to.be.false;
  });

  it("a write that fails leaves the old file, and nothing else", async () => {
    const folder = temporaryFolder({ "a.fits": "old" });
    const error = await rejectionOf(
      writeFits(join(folder, "a.fits"), [{}, { data: { values: new Uint8Array(3), axes: [2] } }]),
    );
    expect(error.message).to.include("cannot hold 3 values");
    expect([readdirSync(folder), readFileSync(join(folder, "a.fits"), "utf8")]).to.eql([["a.fits"], "old"]);
  });
});
