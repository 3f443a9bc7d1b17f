import { expect } from "chai";
import { InputError } from "#core";
import { Header } from "#image";

const entriesOf = (header: Header) => header.cards.map(({ keyword, value }) => `${keyword}=${value}`);

describe("Header", () => {
  it("finds a keyword in any letter case, with or without HIERARCH", () => {
    const header = new Header({ exptime: 30, "HIERARCH ESO  DET GAIN": 1.5, EMPTY: undefined });
    expect(header.get("ExpTime ")).to.equal(30);
    expect(header.get("eso det gain")).to.equal(1.5);
    expect([header.has("EMPTY"), header.has("ABSENT")]).to.eql([true, false]);
  });

  it("gives a value as a type only if it is one", () => {
    const header = new Header({
      QUOTED: " 1.5D+03 ",
      WORD: " M13 ",
      BLANK: " ",
      FLAG: true,
      ID: 2n ** 53n + 1n,
    });
    const keywords = ["QUOTED", "WORD", "BLANK", "FLAG"];
    expect(keywords.map((key) => header.getNumber(key))).to.eql([1500, undefined, undefined, undefined]);
    expect(keywords.map((key) => header.getString(key))).to.eql(["1.5D+03", "M13", undefined, "true"]);
    expect(keywords.map((key) => header.getBoolean(key))).to.eql([undefined, undefined, undefined, true]);
    expect(header.getString("ID")).to.equal("9007199254740993");
  });

  it("sets a card in place with its comment, but adds a line of history", () => {
    const header = new Header().set("A", 1, "first").set("HISTORY", "x").set("a", 2).set("HISTORY", "y");
    expect(entriesOf(header)).to.eql(["A=2", "HISTORY=x", "HISTORY=y"]);
    expect(header.card("A")!.comment).to.equal("first");
  });

  it("reads the first of duplicates, and deletes them all", () => {
    const header = new Header({ A: 1, B: 2 }).append({ keyword: "A", value: 3 });
    expect(header.get("A")).to.equal(1);
    expect([header.delete("a"), header.delete("a")]).to.eql([true, false]);
    expect(entriesOf(header)).to.eql(["B=2"]);
    expect(header.get("B")).to.equal(2);
  });

  it("is left as it was by merging, filtering and changes to a clone", () => {
    const header = new Header({ A: 1, B: 2, COMMENT: "x" });
    const merged = header.merge(new Header({ A: 3, COMMENT: "y" }));
    expect(entriesOf(merged)).to.eql(["A=3", "B=2", "COMMENT=x", "COMMENT=y"]);
    expect(entriesOf(header.filter(({ value }) => value === 2))).to.eql(["B=2"]);
    header.clone().set("A", 9);
    expect(entriesOf(header)).to.eql(["A=1", "B=2", "COMMENT=x"]);
  });

  it("refuses a keyword that could not be read back", () => {
    expect(() => new Header({ "A=B": 1 })).to.throw(InputError, "A=B");
  });
});
