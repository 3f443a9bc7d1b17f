import type { Expression, RawBuilder, SqlBool } from "kysely";
import { sql } from "../libraries.js";
import { MAX_TIME, MIN_TIME } from "../time/time.js";
import { Timespan } from "../time/timespan.js";
import {
  defineRepresentation,
  TimespanDatabaseRepresentation,
  type TimespanRelation,
} from "../timespan-representation.js";

const OPERATORS = { overlaps: "&&", contains: "@>", before: "<<", after: ">>" };

class RangeTimespan extends TimespanDatabaseRepresentation {
  protected bounds(): readonly [Expression<unknown>, Expression<unknown>] {
    const [range] = this.columns;
    const [min, max] = [sql.lit(MIN_TIME), sql.lit(MAX_TIME)];
    return [
      sql`(case when isempty(${range}) then ${max} when lower_inf(${range}) then ${min} else lower(${range}) end)`,
      sql`(case when isempty(${range}) then ${min} when upper_inf(${range}) then ${max} else upper(${range}) end)`,
    ];
  }

  protected relate(relation: TimespanRelation, other: this): RawBuilder<SqlBool> {
    return sql`(${this.columns[0]} ${sql.raw(OPERATORS[relation])} ${other.columns[0]})`;
  }

  isEmpty(): RawBuilder<SqlBool> {
    return sql`isempty(${this.columns[0]})`;
  }
}

/** The text that PostgreSQL itself gives for the range, so that stored and new values compare equal. */
function formatRange({ begin, end }: Timespan): string {
  if (begin === Timespan.EMPTY || end === Timespan.EMPTY) return "empty";
  return `${begin === null ? "(" : `[${begin}`},${end ?? ""})`;
}

function parseRange(text: string): Timespan {
  if (text === "empty") return Timespan.makeEmpty();
  const [begin, end] = text.slice(1, -1).split(",");
  return new Timespan(begin ? BigInt(begin) : null, end ? BigInt(end) : null);
}

/** A timespan as one `int8range` column. */
export const rangeRepresentation = defineRepresentation(
  {
    type: "range",
    suffixes: [""],
    hasExclusionConstraint: true,
    encode: (timespan) => [formatRange(timespan)],
    decode: ([text]) => parseRange(text as string),
    literal: (text) => sql`cast(${text} as int8range)`,
  },
  RangeTimespan,
);
