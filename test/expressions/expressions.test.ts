import { expect } from "chai";
import fc from "fast-check";
import { conjunctsOf, evaluateExpression, InvalidQueryError, namesIn, parseExpression } from "#expressions";
import { rejectionOf } from "../support/errors.js";

const values = new Map<string, unknown>([
  ["n", 7],
  ["big", 2n ** 53n + 1n],
  ["task.name", "it's"],
  ["task.sizes", [1, 2]],
  ["task.table", { a: 1 }],
  ["unset", null],
]);

function evaluate(text: string) {
  const resolve = (name: string) => {
    if (!values.has(name)) throw new Error(`Unknown name "${name}".`);
    return values.get(name);
  };
  return evaluateExpression(text, { resolve, bind: { ids: [7, 9], limit: 3 } });
}

describe("expressions", () => {
  for (const [text, expected] of [
    ["", true],
    ["1 + 2 * 3 - -4", 11],
    ["(1 + 2) * 3", 9],
    ["10 - 3 - 2", 5],
    ["7 / 2", 3.5],
    ["-7 % 3", -1],
    ["1.5e2 + .5", 150.5],
    ["big + 1", 2n ** 53n + 2n],
    ["big = 9007199254740992", false],
    ["true OR false AND false", true],
    ["NoT n = 7 oR n <> 8", true],
    ["1 < n <= 6", false],
    ["n IN (1, 2..20:5)", true],
    ["n IN (1..20:5)", false],
    ["-3 in (-5..-1)", true],
    ["n NOT IN (1, :ids)", false],
    ["n > :limit", true],
    [`task.name == 'it''s' and task.name == "it's"`, true],
    ["task.sizes == [1, 2] and 2 in task.sizes", true],
    ["'a' in task.table and 'toString' not in task.table", true],
    ["unset is None and n is not None", true],
    ["unset + 1", null],
    ["unset < 1 or unset >= 1", false],
  ] as const) {
    it(`evaluates "${text}" to ${String(expected)}`, () => {
      expect(evaluate(text)).to.equal(expected);
    });
  }

  for (const [text, position, reason] of [
    ["n >", 3, "the expression ends"],
    ["n = 'open", 4, "never closed"],
    ["n = 1 && n = 2", 6, 'Write "and"'],
    ["(n = 1", 6, 'Expected ")"'],
    ["n = 1; drop table t", 5, "Cannot read"],
    ["n in (1..5:0)", 6, "stride"],
    ["n = 1 or m = 2", 9, 'Unknown name "m"'],
    ["n > :limti", 4, 'Did you mean "limit"'],
    ["n = 'seven'", 0, "Cannot compare a number with a string"],
    ["n and true", 0, "Expected true or false"],
    ["task.name * 2", 0, "Expected a number"],
    ["n > :constructor", 4, "No value is bound"],
  ] as const) {
    it(`refuses "${text}" and says where`, async () => {
      const error = await rejectionOf(() => evaluate(text));
      expect(error).to.be.instanceOf(InvalidQueryError).and.include({ position });
      expect(error.message).to.include(reason).and.include(text);
    });
  }

  it("refuses endless nesting instead of overflowing the stack", () => {
    for (const piece of ["(", "not ", "-", "1+"]) {
      expect(() => parseExpression(`${piece.repeat(20_000)}1`)).to.throw(InvalidQueryError, "levels deep");
    }
  });

  it("throws nothing but InvalidQueryError, whatever the tokens", () => {
    const token = fc.constantFrom(
      ..."n big unset :ids 1 0 2.5 1..3 'a' T'1' ( ) [ ] , + - / % = < in not is and or".split(" "),
    );
    const property = fc.property(fc.array(token, { maxLength: 7 }), (tokens) => {
      try {
        evaluate(tokens.join(" "));
      } catch (error) {
        expect(error).to.be.instanceOf(InvalidQueryError);
      }
    });
    fc.assert(property, { seed: 5, numRuns: 3000 });
  });

  it("lists its names and its top-level terms", () => {
    const text = "a.b = 1 AND (c = 'x AND y' OR a.b = 2) and d IN (:e)";
    expect(namesIn(parseExpression(text))).to.deep.equal(["a.b", "c", "d"]);
    expect(conjunctsOf(text)).to.deep.equal(["a.b = 1", "(c = 'x AND y' OR a.b = 2)", "d IN (:e)"]);
    expect(conjunctsOf(" ")).to.deep.equal([]);
  });
});
