import { expect } from "chai";
import { MetadataError, TaskMetadata } from "skytask";

describe("TaskMetadata", () => {
  it("addresses a tree by dotted keys", () => {
    const metadata = new TaskMetadata();
    metadata.set("psf.fwhm", 3);
    metadata.add("psf.fwhm", [4, 5]);
    metadata.add("ok", true);
    expect(metadata.names()).to.eql(["psf.fwhm", "ok"]);
    expect([metadata.getScalar("psf.fwhm"), metadata.getArray("psf.fwhm")]).to.eql([5, [3, 4, 5]]);
    expect([metadata.has("psf"), metadata.delete("psf.fwhm"), metadata.has("psf.fwhm")]).to.eql([
      true,
      true,
      false,
    ]);
  });

  it("refuses mixed arrays and objects, and suggests a key that is nearly right", () => {
    const metadata = new TaskMetadata();
    metadata.set("count", 1);
    expect(() => metadata.add("count", "two")).to.throw(MetadataError, "count");
    expect(() => metadata.set("a", {} as never)).to.throw(MetadataError);
    expect(() => metadata.getScalar("cuont")).to.throw(MetadataError, '"count"');
  });

  it("keeps NaN, infinities, bigints and look-alike strings through JSON", () => {
    const values = {
      nan: NaN,
      list: [Infinity, -Infinity, 1],
      id: 2n ** 63n - 1n,
      text: "NaN",
      "__proto__.x": 1,
    };
    const metadata = new TaskMetadata();
    for (const [key, value] of Object.entries(values)) metadata.set(key, value);
    const copy = TaskMetadata.fromJSON(JSON.parse(JSON.stringify(metadata)));
    expect(copy.names().map((key) => [key, copy.get(key)])).to.eql(Object.entries(values));
  });
});
