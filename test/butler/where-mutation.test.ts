import { expect } from "chai";
import fc from "fast-check";
import { DatabaseError } from "#database";
import { InvalidQueryError } from "#expressions";
import { describeOnEachEngine } from "./engines.js";
import { atHour } from "./survey.js";

const RUNS = Number(process.env.SKYTASK_FUZZ_RUNS ?? 400);

const VALID = [
  "exposure IN ( 1 , 2..20:3 , :ids ) AND NOT band = 'r'",
  "- exposure % 3 + 1 < exposure.exposure_time / 2.5 * detector",
  "exposure * 2 - 1 > 3 OR exposure.obs_id != :name",
  "visit.timespan OVERLAPS ( T'2020-03-01' , :time ) OR exposure.timespan.end >= T'58909.125'",
  "exposure.target_name IS NOT NULL OR exposure.exposure_time NOT IN ( 10 , 20.5 )",
].map((text) => text.split(" "));

const AWKWARD = [
  "",
  "0",
  "9223372036854775807",
  "1e308",
  "1e999",
  "1e-320",
  "1..9223372036854775807",
  "5..1:0",
];
const HOSTILE = ["'", "''", "'\0'", "'\ud800'", ";", "--", "$1", "?", "__proto__", ":constructor"];

/** A valid expression with one or two words replaced. */
const mutated = fc
  .tuple(
    fc.constantFrom(...VALID),
    fc.array(
      fc.tuple(
        fc.noBias(fc.nat(100)),
        fc.oneof(
          fc.constantFrom(...VALID.flat()),
          fc.constantFrom(...AWKWARD),
          fc.constantFrom(...HOSTILE),
          fc.string(),
        ),
      ),
      { minLength: 1, maxLength: 2 },
    ),
  )
  .map(([words, edits]) =>
    edits.reduce((all, [at, word]) => all.with(at % all.length, word), words).join(" "),
  );

describeOnEachEngine("a mutated where expression", (repositories) => {
  it("selects some of the exposures or is refused with the reason", async () => {
    const butler = await repositories.survey();
    const bind = { ids: [2, 4], name: "obs-3", time: atHour(3) };
    let answered = 0;
    const property = fc.asyncProperty(mutated, async (where) => {
      try {
        const dataIds = await butler.queryDataIds(["exposure"], { where, bind });
        expect([1, 2, 3, 4, 5, 6]).to.include.members(dataIds.map(({ exposure }) => exposure));
        answered++;
      } catch (error) {
        // Only PostgreSQL minds arithmetic that overflows, and only when it meets the values.
        const isOverflow = error instanceof DatabaseError && error.message.includes("out of range");
        if (!(error instanceof InvalidQueryError) && !isOverflow) throw error;
      }
    });
    await fc.assert(property, { seed: 4, numRuns: RUNS });
    expect(answered).to.be.above(RUNS / 50);
  });
});
