import { expect } from "chai";
import { InputError } from "#core";
import { pixelPositions, positionsOnImage, skyPositions, Table, Wcs } from "#image";
import { readTable } from "#io";
import { describeWithReference, referencePath } from "../support/files.js";

describe("Table", () => {
  const stars = new Table(
    { id: [1n, null, 2n ** 53n + 1n], Name: ["a", "", "c"], mag: { values: [10, null, 12], unit: "mag" } },
    { source: "stars.csv", meta: { band: "g" } },
  );

  it("packs cells into typed arrays, and knows which are missing", () => {
    expect(stars.column("id")).to.be.instanceOf(BigInt64Array);
    expect(stars.column("mag")).to.eql(Float64Array.of(10, NaN, 12));
    expect(stars.row(1)).to.eql({ id: null, Name: "", mag: NaN });
    expect(stars.columnNames.map((name) => stars.isNull(name, 1))).to.eql([true, true, true]);
    expect(stars.strings("id")).to.eql(["1", "", "9007199254740993"]);
  });

  it("finds a column by any case, padding or usual alias", () => {
    for (const name of [" RA ", "RAJ2000", "ra_deg", "RA (deg)", "ALPHA_J2000"])
      expect(new Table({ [name]: [1], radius: [2] }).find("ra")?.name).to.equal(name);
    for (const name of ["Decl", "DEJ2000", "Dec."]) expect(new Table({ [name]: [1] }).has("dec")).to.be.true;
    expect(new Table({ ra_err: [1] }).has("ra")).to.be.false;
  });

  it("derives tables that keep units, nulls and metadata, and stays as it was", () => {
    const derived = stars
      .take([2, 1, 0])
      .filter((row) => row.Name !== "a")
      .withColumns({ Name: ["C", "B"], ok: [true, null] })
      .withMeta({ night: 3 });
    expect(derived.select(["name", "id", "ok"]).rows()).to.eql([
      { Name: "C", id: 2n ** 53n + 1n, ok: true },
      { Name: "B", id: null, ok: null },
    ]);
    expect(derived.find("mag")!.unit).to.equal("mag");
    expect(derived.meta).to.eql({ band: "g", night: 3 });
    expect(stars.strings("name")).to.eql(["a", "", "c"]);
  });

  it("is joined to another by column name, with nulls where one lacks a column", () => {
    const joined = Table.concat([stars.take([0]), Table.fromRows([{ MAG: 9, seen: true }])]);
    expect(joined.rows()).to.eql([
      { id: 1n, Name: "a", mag: 10, seen: null },
      { id: null, Name: "", mag: 9, seen: true },
    ]);
  });

  it("has its declared columns even without rows", () => {
    const table = Table.fromRows([], { columns: { flux: { unit: "Jy" } } });
    expect([table.length, table.find("flux")?.unit]).to.eql([0, "Jy"]);
  });

  it("converts text to numbers and booleans", () => {
    const table = new Table({ value: ["−1.5", "2D2", "n/a"], flag: ["yes", "F", ""] });
    expect(table.numbers("value")).to.eql(Float64Array.of(-1.5, 200, NaN));
    expect(table.booleans("flag")).to.eql([true, false, undefined]);
  });

  for (const [message, act] of Object.entries({
    'no column "mga"': () => stars.column("mga"),
    'stars.csv, row 3, column "Name": "c" is not a number': () => stars.take([2]).numbers("name"),
    "none has the index 3": () => stars.row(3),
    'column "b" has 2': () => new Table({ a: [1], b: [1, 2] }),
    'both "RA" and "Ra"': () => new Table({ RA: [1], Ra: [2] }).column("ra"),
    "in mag in one table and in Jy": () =>
      Table.concat([stars, new Table({ mag: { values: [1], unit: "Jy" } })]),
    "do not fit in 64 bits": () => new Table({ id: [2n ** 64n] }),
  })) {
    it(`refuses with: ${message}`, () => {
      expect(act).to.throw(InputError, message);
    });
  }
});

describe("Positions in a table", () => {
  for (const [ra, dec] of [
    ["12:30:00", "-00:30:00"],
    ["12 30 00.0", "−00 30 00"],
    ["12h30m00s", "-0°30′00″"],
    ["187d30m", "-0.5"],
    ["-172.5", "-00:30"],
  ] as const) {
    it(`${ra}, ${dec} is 187.5°, −0.5°`, () => {
      expect(skyPositions(new Table({ ra: [ra], dec: [dec] }))).to.eql([{ ra: 187.5, dec: -0.5 }]);
    });
  }

  it("follow a unit given with the column or in its name", () => {
    const table = new Table({ "RA (h)": [12.5], dec: { values: [-Math.PI / 2], unit: "rad" } });
    expect(skyPositions(table)).to.eql([{ ra: 187.5, dec: -90 }]);
  });

  it("are refused if they cannot be on the sky", () => {
    const read = (ra: string, dec: string) => () => skyPositions(new Table({ ra: [ra], dec: [dec] }));
    expect(read("187:30:00", "0")).to.throw(InputError, "not a right ascension");
    expect(read("10", "91")).to.throw(InputError, "not a declination");
    expect(read("12:61:00", "0")).to.throw(InputError, "not an angle");
  });

  it("count from 1 only in Source Extractor's columns", () => {
    expect(pixelPositions(new Table({ X_IMAGE: [1], Y_IMAGE: [3] }))).to.eql([{ x: 0, y: 2 }]);
    expect(pixelPositions(new Table({ xcentroid: [1], ycentroid: [3] }))).to.eql([{ x: 1, y: 3 }]);
  });

  it("come from the sky where a row and the image allow, and otherwise from pixels", () => {
    const wcs = Wcs.tan({ center: { ra: 10, dec: 20 }, pixel: { x: 5, y: 6 }, scaleArcsec: 1 });
    const table = new Table({ ra: [10, NaN], dec: [20, NaN], x: [1, 2], y: [3, 4] });
    const [fromSky, fromPixels] = positionsOnImage(table, wcs);
    expect(Math.hypot(fromSky!.x - 5, fromSky!.y - 6)).to.be.below(1e-8);
    expect(fromPixels).to.eql({ x: 2, y: 4 });
    expect(positionsOnImage(table, undefined)[0]).to.eql({ x: 1, y: 3 });
    expect(() => positionsOnImage(table.select(["ra", "dec"]), undefined)).to.throw("no usable WCS");
  });
});

describeWithReference("Tables written by astropy", () => {
  it("give the same rows and positions from each format, also when joined", async () => {
    const paths = ["csv", "ecsv", "fits"].map((format) => referencePath(`tables/catalog.${format}`));
    const tables = await Promise.all(paths.map((path) => readTable(path)));
    const rows = tables[0]!.rows();
    expect(Table.concat(tables).rows()).to.eql([...rows, ...rows, ...rows]);
    for (const table of tables) {
      expect(table.strings("ID")).to.eql(["9007199254740992", "9007199254740993", "3"]);
      expect(skyPositions(table)!.map(({ ra }) => ra)).to.eql([215.59905, 0.0005, 359.9995]);
    }
    expect(tables.map((table) => table.find("ra")!.unit)).to.eql([undefined, "deg", "deg"]);
  });
});
