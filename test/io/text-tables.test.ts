import { gzipSync } from "node:zlib";
import { expect } from "chai";
import { InputError } from "#core";
import { Table, skyPositions } from "#image";
import { encodeTable, readTable } from "#io";
import { rejectionOf } from "../support/errors.js";
import { readText, withWarnings } from "./support.js";

const CLEAN = "name,ra,dec\nM13,250.42,36.46\nVega,279.5,-0.25\n";
const ROWS = [
  ["M13", 250.42, 36.46],
  ["Vega", 279.5, -0.25],
];
const targetsIn = (table: Table) =>
  skyPositions(table)!.map(({ ra, dec }, row) => [table.strings("name")[row], ra, dec]);

describe("Text tables", () => {
  const spaced = CLEAN.replaceAll(",", "  ");
  const semicolons = CLEAN.replaceAll(",", ";").replaceAll(".", ",");
  const forms: Record<string, string | Buffer> = {
    "a byte-order mark and CRLF": `\uFEFF${CLEAN.replaceAll("\n", "\r\n")}`,
    "lone carriage returns and a DOS end mark": `${CLEAN.replaceAll("\n", "\r")}\x1a`,
    "UTF-16 with tabs": Buffer.from(`\uFEFF${CLEAN.replaceAll(",", "\t")}`, "utf16le"),
    gzip: gzipSync(CLEAN),
    "semicolons and decimal commas": semicolons,
    "a sep= line": `sep=;\n${semicolons}`,
    "spaces and decimal commas": spaced.replaceAll(".", ","),
    "quoted decimal commas": 'name,ra,dec\nM13,"250,42","36,46"\nVega,"279,5","-0,25"',
    "aligned columns": `  ${spaced}`,
    "columns aligned with several tabs": "name\tra\tdec\nM13\t\t250.42\t36.46\nVega\t279.5\t\t-0.25\n",
    "a header in a comment": `# Made on Monday\n# ${spaced}`,
    "comments and commented rows":
      "# list\nname,ra,dec\n#M31,10,41\nM13,250.42,36.46\n\n  # x\nVega,279.5,-0.25",
    "a title": `My targets\n\n${CLEAN}`,
    "a title as wide as the table": `My target list\n${spaced}`,
    "a title with commas": `Targets, night 1, Calar Alto\n${CLEAN}`,
    "a padded title, notes and empty rows": `Targets,,\nObserver:,Vera,\n,,\n${CLEAN},,\n`,
    "a row of units and a rule": CLEAN.replace("\n", "\n,deg,deg\n---,---,---\n"),
    "padding and other letter cases": " Name , RA , Dec \n M13 , 250.42 , 36.46\n Vega , 279.5 , −0.25\n",
    "aliases with units": CLEAN.replace("name,ra,dec", "Object,RAJ2000 (deg),Decl [deg]"),
    "trailing separators": CLEAN.replaceAll("\n", ",\n"),
    "an index column": ",name,ra,dec\n0,M13,250.42,36.46\n1,Vega,279.5,-0.25\n",
    "a header repeated by concatenation": CLEAN.replace("Vega", "name,ra,dec\nVega"),
    Markdown: "| name | ra | dec |\n|---|---|---|\n| M13 | 250.42 | 36.46 |\n| Vega | 279.5 | -0.25 |\n",
    "a code fence": `\`\`\`csv\n${CLEAN}\`\`\`\n`,
    "IPAC bars":
      "\\fixlen = T\n| name|     ra|   dec|\n| char| double|double|\n   M13  250.42  36.46\n  Vega   279.5  -0.25\n",
  };
  for (const [form, content] of Object.entries(forms)) {
    it(`a target list with ${form} reads like a clean one`, async () => {
      const { result, warnings } = await withWarnings(() => readTable(Buffer.from(content)));
      expect(targetsIn(result)).to.eql(ROWS);
      expect(warnings).to.eql([]);
    });
  }

  it("the first row is data even if it has no numbers", async () => {
    expect((await readText("file,band\na.fits,J\nb.fits,250\n")).strings("band")).to.eql(["J", "250"]);
    expect((await readText("name,ra,dec\nM31,,\nM32,1,2\n")).length).to.equal(2);
  });

  it("a single column may hold spaces, and a header may stand alone", async () => {
    expect((await readText("name\nNGC 5584\nM 13\nVega\n")).strings("name")).to.eql([
      "NGC 5584",
      "M 13",
      "Vega",
    ]);
    expect((await readText('name\n"M 13"\n\n Vega \n  \n')).strings("name")).to.eql(["M 13", "Vega"]);
    expect((await readText("ra,dec\n")).columnNames).to.eql(["ra", "dec"]);
  });

  it("sexagesimal positions in a comma-separated file keep their spaces", async () => {
    const table = await readText("name,ra,dec\nA,12 30 00,-00 30 00\nB,1h30m,+10d15m\n");
    expect(skyPositions(table)).to.eql([
      { ra: 187.5, dec: -0.5 },
      { ra: 22.5, dec: 10.25 },
    ]);
  });

  it("each column gets the narrowest type that loses nothing", async () => {
    const table = await readText("n,gap,id,code,ok\n1,,9007199254740993.0,007,TRUE\n2,5,,12,false\n");
    expect(table.column("n")).to.eql(Int32Array.of(1, 2));
    expect(table.column("gap")).to.eql(Float64Array.of(NaN, 5));
    expect([table.cell("id", 0), table.cell("id", 1)]).to.eql([9007199254740993n, null]);
    expect(table.column("code")).to.eql(["007", "12"]);
    expect(table.column("ok")).to.eql([true, false]);
  });

  it("thousands separators are removed where the column proves them", async () => {
    expect([...(await readText('x,y\n"1,007.5",1\n"1,200",2\n')).numbers("x")]).to.eql([1007.5, 1200]);
    expect([...(await readText("x;y\n1.007,5;1\n1.200;2\n")).numbers("x")]).to.eql([1007.5, 1200]);
  });

  it("a number that could be read two ways is never guessed", async () => {
    const table = await readText("x\ty\n1,200\t2\n");
    expect(() => table.numbers("x")).to.throw(InputError, /row 1, column "x": "1,200".*decimal point/);
    expect((await readText("x\ty\n1,200\t2\n", { decimal: "," })).cell("x", 0)).to.equal(1.2);
    expect((await readText("x\ty\n1,200\t2\n", { decimal: "." })).cell("x", 0)).to.equal(1200);
    expect((await rejectionOf(readText("x;y\n1.200;2,5\n"))).message).to.match(
      /line 2.*"1.200" is ambiguous/,
    );
  });

  it("options give names, text columns, inline comments and the code page", async () => {
    const table = await readText("1.10,2 # first\n", {
      columnNames: ["a", "b"],
      textColumns: ["A"],
      inlineComments: true,
    });
    expect(table.rows()).to.eql([{ a: "1.10", b: 2 }]);
    const cyrillic = Buffer.from("name,x\n\xc2\xe5\xe3\xe0,1\n", "latin1");
    expect((await readTable(cyrillic, { encoding: "windows-1251" })).cell("name", 0)).to.equal("Вега");
    expect((await withWarnings(() => readTable(cyrillic))).warnings[0]).to.include("Save it as UTF-8");
    expect((await readTable(Buffer.from("name,x\nM\xe9rope \x96 a,1\n", "latin1"))).cell("name", 0)).to.equal(
      "Mérope – a",
    );
  });

  it("a row of dashes below the header stands for units, and is no data", async () => {
    expect((await readText("name,ra,mag\n,-,-\na,1,2\n")).rows()).to.eql([{ name: "a", ra: 1, mag: 2 }]);
  });

  it("text in Shift JIS, or in a mixture of encodings, is reported, and Windows-1252 is not", async () => {
    const warningsFor = async (name: string) =>
      (await withWarnings(() => readTable(Buffer.from(`name,mag\n${name},1\n`, "latin1")))).warnings.join();
    expect(await warningsFor("\x83\x54\x90\xaf\x89\x5f")).to.include("may be garbled");
    expect(await warningsFor("Zo\xeb M\xc3\xbcller")).to.include("may be garbled");
    expect(await warningsFor("Observa\xe7\xe3o")).to.equal("");
  });

  it("short rows and a row of totals are reported", async () => {
    const { result, warnings } = await withWarnings(() => readText("name,x,note\na,1\nb,2,c\nTotal,3,\n"));
    expect(result.strings("note")).to.eql(["", "c"]);
    expect(warnings.join()).to.match(/line 4: this row holds totals.*line 2: there are fewer cells/);
  });

  it("a row that starts with a spreadsheet's error is a row, and no comment", async () => {
    for (const delimiter of [",", " "]) {
      const table = await readText("x,y\n#N/A,1\n# A comment\n#DIV/0!,2\n5,3\n".replaceAll(",", delimiter));
      expect([...table.numbers("y")]).to.eql([1, 2, 3]);
      expect(() => table.numbers("x")).to.throw("#DIV/0!");
    }
  });

  it("the elements of a Source Extractor vector become columns", async () => {
    const table = await readText(
      "#   1 NUMBER   Running number\n#   2 FLUX_APER   Flux  [count]\n#   4 FLAGS   Flags\n 1 2.5 3.5 0\n",
    );
    expect(table.row(0)).to.eql({ NUMBER: 1, FLUX_APER: 2.5, FLUX_APER_1: 3.5, FLAGS: 0 });
    expect(table.find("FLUX_APER_1")!.unit).to.equal("count");
  });

  const refusals: [string, string, RegExp][] = [
    ["no header", "10.5,20.5\n11.5,21.5\n", /no header line/],
    ["no header above named rows", "M31 10.68 41.27\nM32 10.67 40.87\n", /no header line/],
    ["nothing in it", "", /no header line and no rows/],
    ["an extra cell", `${CLEAN}M 31, core,10,41\n`, /line 4: it has 4 cells, but the header has 3/],
    ["a space inside a cell", `${spaced}M 31 10 41\n`, /line 4.*quotes around a cell with spaces/],
    ["an open quote", `${CLEAN}"M31,10,41\n`, /line 4: a quoted cell is not closed/],
    ["two columns of one name", "ra,ra\n1,2\n", /two columns named "ra"/],
    ["a workbook's signature", "PK\x03\x04rest", /workbook.*Save the table as CSV/],
    ["binary content", "\x01\0\x02\x03 some more bytes", /not a table/],
    [
      "an ECSV cell of the wrong type",
      "# %ECSV 1.0\n# ---\n# datatype:\n# - {name: a, datatype: int8}\na\n300\n",
      /line 6.*not of type int8/,
    ],
  ];
  for (const [fault, text, message] of refusals) {
    it(`a file with ${fault} is refused with the cause`, async () => {
      const error = await rejectionOf(readText(text));
      expect(error).to.be.instanceOf(InputError);
      expect(error.message).to.match(message).and.include("t.csv");
    });
  }

  it("text written to CSV does not become a formula, and reads back as it was", async () => {
    const note = ["=1+1", "+cmd|x", "-A1", "@SUM(A1)", "\t=1", "'=kept", "-00:30:00", "#3"];
    const bytes = await encodeTable(new Table({ note, "=x": note.map(() => -1.5) }), "csv");
    const cells = Buffer.from(bytes)
      .toString()
      .trim()
      .split("\n")
      .map((line) => line.split(",")[0]);
    expect(cells.slice(1)).to.eql([
      "'=1+1",
      `"'+cmd|x"`,
      "'-A1",
      "'@SUM(A1)",
      `"'\t=1"`,
      "''=kept",
      "-00:30:00",
      '"#3"',
    ]);
    const table = await readTable(bytes);
    expect([table.columnNames, table.column("note")]).to.eql([["note", "=x"], note]);
  });
});
