import { expect } from "chai";
import fc from "fast-check";
import { withWarningHandler } from "#core";
import { formatTime, parseTime, TimeClampedWarning, TimeError, Timespan } from "#database";
import { describeWithReference } from "../support/files.js";
import { readReference, RELATIONS, spanOf, timeOf } from "./reference.js";

const SECOND = 10n ** 9n;

describe("Timespan", () => {
  const instants = Array.from({ length: 14 }, (_, index) => BigInt(index));
  const bound = fc.option(fc.bigInt(1n, 12n));
  const span = fc.tuple(bound, bound);
  const membersOf = (timespan: Timespan) => instants.filter((time) => timespan.contains(time));

  it("behaves as the set of the instants that it holds", () => {
    const modelOf = ([begin, end]: [bigint | null, bigint | null]) =>
      instants.filter((time) => time >= (begin ?? 0n) && time < (end ?? 99n));
    const property = fc.property(span, span, (first, second) => {
      const [a, b] = [first, second].map((pair) => new Timespan(...pair, { padInstantaneous: false }));
      const [x, y] = [modelOf(first), modelOf(second)];
      const common = x.filter((time) => y.includes(time));
      const neitherEmpty = x.length > 0 && y.length > 0;

      expect(membersOf(a!)).to.deep.equal(x);
      expect(a!.isEmpty()).to.equal(x.length === 0);
      expect(a!.overlaps(b!)).to.equal(common.length > 0);
      expect(a!.contains(b!)).to.equal(common.length === y.length);
      expect(a!.before(b!)).to.equal(neitherEmpty && x.at(-1)! < y[0]!);
      expect(a!.after(b!)).to.equal(neitherEmpty && x[0]! > y.at(-1)!);
      expect(membersOf(a!.intersection(b!))).to.deep.equal(common);
      expect(a!.difference(b!).flatMap(membersOf)).to.deep.equal(x.filter((time) => !y.includes(time)));
    });
    fc.assert(property, { seed: 1, numRuns: 1000 });
  });

  it("pads an instant to one nanosecond, and has a single empty value", () => {
    expect(Timespan.fromInstant(5n).nsec).to.deep.equal([5n, 6n]);
    expect(new Timespan(9n, 3n).equals(new Timespan(Timespan.EMPTY, 7n))).to.equal(true);
    expect(Timespan.makeEmpty()).to.include({ begin: Timespan.EMPTY, end: Timespan.EMPTY });
    expect(new Timespan(Timespan.MIN, Timespan.MAX)).to.include({ begin: null, end: null });
  });

  it("refuses a span at the very edge of the supported times", () => {
    expect(() => new Timespan(null, Timespan.MIN)).to.throw(RangeError);
    expect(() => Timespan.fromInstant(Timespan.MAX - 1n)).to.throw(RangeError);
  });

  it("clamps a time outside the supported range, with a warning", () => {
    const warnings: unknown[] = [];
    const clamped = withWarningHandler(
      (warning) => warnings.push(warning),
      () => new Timespan(parseTime("1950-01-01"), 5n),
    );
    expect(clamped.nsec).to.deep.equal([0n, 5n]);
    expect(warnings).to.have.length(1);
    expect(warnings[0]).to.be.instanceOf(TimeClampedWarning);
  });

  it("refuses a number in place of a time, since it would have lost digits", () => {
    expect(() => new Timespan(1.5e18 as never, null)).to.throw(TimeError, "parseTime");
  });
});

describe("times as text", () => {
  it("counts the leap second at the end of 2016, after which TAI led UTC by 37 s", () => {
    const midnight = parseTime("2017-01-01T00:00:00Z");
    expect(midnight).to.equal(BigInt(Date.UTC(2017, 0, 1) / 1000 + 37) * SECOND);
    expect(midnight - parseTime("2016-12-31 23:59:59")).to.equal(2n * SECOND);
    expect(formatTime(midnight - SECOND / 2n)).to.equal("2016-12-31T23:59:60.5");
  });

  it("reads an MJD as TAI unless its label says otherwise", () => {
    expect(parseTime("51544.5")).to.equal(parseTime("2000-01-01T12:00", { scale: "tai" }));
    expect(parseTime("mjd/51544.5/utc") - parseTime("51544.5")).to.equal(32n * SECOND);
  });

  it("reads back what it wrote, to the nanosecond", () => {
    const property = fc.property(
      fc.bigInt(0n, Timespan.MAX),
      fc.constantFrom("utc", "tai"),
      (time, scale) => {
        expect(parseTime(formatTime(time, scale), { scale })).to.equal(time);
      },
    );
    fc.assert(property, { seed: 2, numRuns: 500 });
  });

  for (const text of [
    "2021-02-29",
    "2020-01-01T24:00",
    "2020-12-31T23:59:60",
    "2016-12-31T12:00:60",
    "soon",
    "",
  ]) {
    it(`refuses "${text}"`, () => {
      expect(() => parseTime(text)).to.throw(TimeError, "is not a time");
    });
  }
});

describeWithReference("Timespan against Rubin's data butler", () => {
  it("stores and prints each named span", () => {
    const { reference, spans } = readReference();
    expect([Timespan.MIN, Timespan.MAX].map(String)).to.deep.equal([
      reference.limits.min,
      reference.limits.max,
    ]);
    for (const { name, isEmpty, nsec, text } of reference.timespans) {
      const span = spans.get(name)!;
      expect([span.isEmpty(), span.nsec.map(String), String(span)]).to.deep.equal([isEmpty, nsec, text]);
    }
  });

  it("relates every pair of spans, and every span and instant", () => {
    const { reference, spans } = readReference();
    for (const row of [...reference.pairs, ...reference.instants]) {
      const other = row.b ? spans.get(row.b)! : BigInt(row.t);
      for (const relation of RELATIONS) {
        expect(spans.get(row.a)![relation](other), `${row.a} ${relation} ${other}`).to.equal(row[relation]);
      }
    }
    for (const { a, b, intersection, difference } of reference.pairs) {
      expect(spans.get(a)!.intersection(spans.get(b)!)).to.deep.equal(spanOf(intersection));
      expect(spans.get(a)!.difference(spans.get(b)!)).to.deep.equal(difference.map(spanOf));
    }
  });

  it("constructs and refuses the same spans", () => {
    for (const { begin, end, padInstantaneous, result } of readReference().reference.construction) {
      const construct = () => new Timespan(timeOf(begin), timeOf(end), { padInstantaneous });
      if (result === "error") expect(construct).to.throw(RangeError);
      else expect(construct()).to.deep.equal(spanOf(result));
    }
  });

  it("converts ISO and MJD text in both scales", () => {
    for (const { text, format, scale, nsec } of readReference().reference.conversions) {
      expect(parseTime(text, { format, scale }), text).to.equal(BigInt(nsec));
    }
  });
});
