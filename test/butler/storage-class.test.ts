import { expect } from "chai";
import { z } from "zod";
import { jsonStorage, StorageClass, StorageClassFactory, type StorageClassDefinition } from "#butler";
import { DefinitionError, InputError } from "#core";

class Spectrum {
  constructor(readonly fluxes: number[]) {}
}
class EchelleSpectrum extends Spectrum {}

class SpectrumDelegate {
  getComponent = ({ fluxes }: Spectrum, name: string) => (name === "fluxes" ? fluxes : fluxes.length);
  handleParameters = ({ fluxes }: Spectrum, { first }: Record<string, unknown>) =>
    new Spectrum(fluxes.slice(first as number));
}

function define<T>(
  definition: Pick<StorageClassDefinition<T>, "name" | "valueType"> & Partial<StorageClassDefinition<T>>,
) {
  const unused = () => expect.fail("This class is never stored.");
  return new StorageClass<T>({ extension: "txt", serialize: unused, deserialize: unused, ...definition });
}

const list = define({ name: "List", valueType: Array, parameters: ["stride"] });
const count = define({ name: "Count", valueType: Number, parameters: ["base"] });
const echelle = define({ name: "Echelle", valueType: EchelleSpectrum });
const spectrum = define({
  name: "Spectrum",
  valueType: Spectrum,
  components: { fluxes: list },
  derivedComponents: { length: count },
  parameters: ["first"],
  delegateClass: SpectrumDelegate,
  converters: [[Array, (fluxes: number[]) => new Spectrum(fluxes)]],
  deserialize: async (content) => new Spectrum([...(await content.bytes())]),
});

describe("StorageClass", () => {
  it("is composite only through its stored parts", () => {
    expect(spectrum.allComponents()).to.eql({ fluxes: list, length: count });
    expect(spectrum.isComposite()).to.be.true;
    expect(define({ name: "D", valueType: Spectrum, derivedComponents: { count } }).isComposite()).to.be
      .false;
    expect(() => spectrum.component("flux")).to.throw(InputError, "fluxes");
  });

  it("knows its own parameters and those of its stored parts", () => {
    expect([...spectrum.parameters]).to.eql(["first"]);
    expect([...spectrum.knownParameters()]).to.eql(["first", "stride"]);
    spectrum.validateParameters(["stride"]);
    expect(() => {
      spectrum.validateParameters(["base"]);
    }).to.throw(InputError, '"base"');
  });

  it("filters parameters to the known ones, or to a subset of them", () => {
    const values = { first: 1, stride: 2, other: 3 };
    expect(spectrum.filterParameters(values)).to.eql({ first: 1, stride: 2 });
    expect(spectrum.filterParameters(values, ["stride"])).to.eql({ stride: 2 });
    expect(spectrum.filterParameters(null)).to.eql({});
    expect(() => spectrum.filterParameters(values, [])).to.throw(InputError, "empty");
    expect(() => spectrum.filterParameters(values, ["other"])).to.throw(InputError, '"other"');
  });

  it("applies parameters before it takes a component, through its delegate", async () => {
    const content = { bytes: () => Promise.resolve(Uint8Array.of(4, 5, 6)) };
    expect(await spectrum.load(content, { component: "length", parameters: { first: 1 } })).to.equal(2);
    expect(spectrum.delegate()).to.be.instanceOf(spectrum.delegateClass!);
    expect(() => list.delegate()).to.throw(TypeError, "delegateClass");
  });

  it("accepts instances of a subclass, but is the type of its own class only", () => {
    const values = [new Spectrum([]), new EchelleSpectrum([]), [], null];
    expect(values.map((value) => spectrum.validateInstance(value))).to.eql([true, true, false, false]);
    expect(spectrum.isType(spectrum.valueType)).to.be.true;
    expect(spectrum.isType(EchelleSpectrum, true)).to.be.false;
  });

  it("converts from itself, a subtype and what it has a converter for", () => {
    expect([...spectrum.converters.keys()]).to.eql([Array]);
    expect([spectrum, echelle, list, count].map((other) => spectrum.canConvert(other))).to.eql([
      true,
      true,
      true,
      false,
    ]);
    expect([echelle, jsonStorage].map((each) => each.canConvert(spectrum))).to.eql([false, false]);
    const valid = new EchelleSpectrum([1]);
    expect(spectrum.coerceType(valid)).to.equal(valid);
    expect(spectrum.coerceType(null)).to.equal(null);
    expect(spectrum.coerceType([1, 2]))
      .to.be.instanceOf(Spectrum)
      .and.eql(new Spectrum([1, 2]));
    expect(() => spectrum.coerceType(new Map())).to.throw(TypeError, "Map");
  });

  it("refuses an extension that could be a path", () => {
    expect(() => define({ name: "A", valueType: Array, extension: "../x" })).to.throw(DefinitionError);
  });

  it("for JSON says where a value misses its schema", () => {
    const peaks = jsonStorage.of(z.object({ peak: z.number() }));
    expect(() => peaks.coerceType({ peak: "high" })).to.throw(TypeError, 'at "peak"');
  });
});

describe("StorageClassFactory", () => {
  it("finds a class and its components by name, and suggests one for a misspelling", () => {
    const factory = new StorageClassFactory();
    factory.add(spectrum);
    expect(["Spectrum", "Count", "Json"].map((name) => factory.get(name))).to.have.ordered.members([
      spectrum,
      count,
      jsonStorage,
    ]);
    expect(() => factory.get("Spectrun")).to.throw(InputError, "Spectrum");
  });
});
