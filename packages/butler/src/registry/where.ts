import { didYouMean, messageOf, type DataId } from "#core";
import { parseTime, sql, Timespan } from "#database";
import { InvalidQueryError, namesIn, parseExpression, type Expression } from "#expressions";
import type { Dimension } from "../dimension-definitions.js";
import { isStorableInteger, isStorableText } from "../data-id.js";
import type { WhereOptions } from "../types.js";
import type { DimensionJoin, Fragment } from "./dimension-join.js";
import type { Schema } from "./schema.js";
import { resolveName } from "./where-names.js";
import {
  asTime,
  combine,
  constantTerm,
  isNumeric,
  parameter,
  timeTerm,
  TYPE_NAMES,
  type Scalar,
  type Term,
} from "./where-terms.js";

type Node<Kind> = Expression & { kind: Kind };

/** Checks the types in an expression and translates it to SQL, in which every value is a parameter. */
class Translator {
  constructor(
    private readonly schema: Schema,
    private readonly join: DimensionJoin,
    private readonly options: WhereOptions,
  ) {}

  condition(node: Expression): Fragment {
    const term = this.#term(node);
    if (term.type === "boolean") return term.sql;
    throw this.#error(
      `Expected a condition, but this is ${TYPE_NAMES[term.type]}. Compare it with something.`,
      node,
    );
  }

  #term(node: Expression): Term {
    switch (node.kind) {
      case "literal":
        return this.#constant(node.value, node);
      case "bind":
        return this.#constant(this.#bound(node), node);
      case "time":
        return this.#at(node, () => timeTerm(parseTime(node.text)));
      case "name":
        return this.#at(node, () => resolveName(this.schema, this.join, node.name));
      case "unary":
        if (node.operator !== "not") return this.#signed(node);
        return { type: "boolean", sql: sql`(not ${this.condition(node.operand)})` };
      case "arithmetic":
        return this.#arithmetic(node);
      case "comparison":
        return { type: "boolean", sql: this.#comparison(node) };
      case "logical": {
        const operands = node.operands.map((operand) => this.condition(operand));
        return { type: "boolean", sql: combine(node.operator, operands) };
      }
      case "list":
      case "range":
        throw this.#error(`A ${node.kind} belongs after IN.`, node);
    }
  }

  #bound(node: Node<"bind">): unknown {
    const { bind = {} } = this.options;
    if (Object.hasOwn(bind, node.name)) return bind[node.name];
    throw this.#error(
      `No value is bound to ":${node.name}".${didYouMean(node.name, Object.keys(bind))}`,
      node,
    );
  }

  #constant(value: unknown, node: Expression): Term {
    return this.#at(node, () => constantTerm(this.schema.db, value));
  }

  #number(node: Expression): Scalar {
    const term = this.#term(node);
    if (isNumeric(term)) return term;
    throw this.#error(`Expected a number, but this is ${TYPE_NAMES[term.type]}.`, node);
  }

  #signed(node: Node<"unary">): Term {
    const operand = this.#number(node.operand);
    if (node.operator === "+") return operand;
    if (operand.constant !== undefined) return this.#constant(-(operand.constant as number | bigint), node);
    return { type: operand.type, sql: sql`(- ${operand.sql})` };
  }

  /** Division never truncates, and by zero it gives NULL. */
  #arithmetic(node: Node<"arithmetic">): Term {
    const [left, right] = [this.#number(node.left), this.#number(node.right)];
    const type = left.type === "integer" && right.type === "integer" ? "integer" : "float";
    switch (node.operator) {
      case "/":
        return { type: "float", sql: sql`(cast(${left.sql} as double precision) / nullif(${right.sql}, 0))` };
      case "%":
        if (type !== "integer") throw this.#error('"%" needs an integer on each side.', node);
        return { type, sql: sql`(${left.sql} % nullif(${right.sql}, 0))` };
      default:
        return { type, sql: sql`(${left.sql} ${sql.raw(node.operator)} ${right.sql})` };
    }
  }

  #comparison(node: Node<"comparison">): Fragment {
    const { operator } = node;
    if (operator === "overlaps") return this.#overlap(node);
    const left = this.#term(node.left);
    if (operator === "in") return this.#membership(left, node.right);
    if (operator === "not in") return sql`(not ${this.#membership(left, node.right)})`;

    const right = this.#term(node.right);
    const isEquality = operator === "=" || operator === "is";
    const isInequality = operator === "!=" || operator === "is not";
    if ((isEquality || isInequality) && (left.type === "null" || right.type === "null")) {
      const isNull = this.#isNull(left.type === "null" ? right : left);
      return isEquality ? isNull : sql`(not ${isNull})`;
    }
    const [a, b] = this.#comparable(left, right, node);
    const symbol =
      { is: "is not distinct from", "is not": "is distinct from" }[operator as string] ?? operator;
    return sql`(${a.sql} ${sql.raw(symbol)} ${b.sql})`;
  }

  #isNull(term: Term): Fragment {
    if (term.type === "null") return sql`true`;
    return term.type === "timespan" ? term.span.isNull() : sql`(${term.sql} is null)`;
  }

  #comparable(left: Term, right: Term, node: Expression): [Scalar, Scalar] {
    const [a, b] =
      left.type === "time" || right.type === "time" ? [asTime(left), asTime(right)] : [left, right];
    if ("sql" in a && "sql" in b && (a.type === b.type || (isNumeric(a) && isNumeric(b)))) return [a, b];
    const types = [a.type, b.type];
    let advice = "";
    if (types.includes("timespan")) advice = " Use OVERLAPS, or its .begin or .end.";
    else if (types.includes("time")) advice = " Write a time as T'2020-03-30 12:20:33'.";
    throw this.#error(`Cannot compare ${TYPE_NAMES[a.type]} with ${TYPE_NAMES[b.type]}.${advice}`, node);
  }

  #membership(operand: Term, list: Expression): Fragment {
    const conditions: Fragment[] = [];
    const constants: (string | number | bigint)[] = [];
    let type: "integer" | "float" | "string" = operand.type === "string" ? "string" : "integer";
    for (const item of list.kind === "list" ? list.items : [list]) {
      if (item.kind === "range") conditions.push(this.#inRange(operand, item));
      for (const member of this.#members(item)) {
        if (member.type === "null") {
          conditions.push(this.#isNull(operand));
          continue;
        }
        const [a, b] = this.#comparable(operand, member, item);
        if (b.type === "float") type = "float";
        if (b.constant === undefined || typeof b.constant === "boolean")
          conditions.push(sql`(${a.sql} = ${b.sql})`);
        else constants.push(b.constant);
      }
    }
    if (constants.length > 0)
      conditions.push(this.schema.db.isAmong((operand as Scalar).sql, type, constants));
    return combine("or", conditions);
  }

  /** The values that an item of a list stands for, ranges aside. */
  #members(item: Expression): Term[] {
    if (item.kind === "range") return [];
    const bound = item.kind === "bind" ? this.#bound(item) : undefined;
    if (typeof bound !== "object" || bound === null || !(Symbol.iterator in bound)) return [this.#term(item)];
    return Array.from(bound as Iterable<unknown>, (value) => this.#constant(value, item));
  }

  #inRange(operand: Term, node: Node<"range">): Fragment {
    if (operand.type !== "integer") {
      throw this.#error(`A range holds integers, and cannot hold ${TYPE_NAMES[operand.type]}.`, node);
    }
    const limits = [node.first, node.last, node.stride];
    if (!limits.every(isStorableInteger)) throw this.#error("A range needs 64-bit integers.", node);
    const [first, last, stride] = limits.map((limit) => parameter("integer", limit).sql);
    const isOnStride = node.stride === 1n ? sql`` : sql` and (${operand.sql} - ${first}) % ${stride} = 0`;
    return sql`(${operand.sql} between ${first} and ${last}${isOnStride})`;
  }

  #overlap(node: Node<"comparison">): Fragment {
    const [left, right] = [this.#period(node.left), this.#period(node.right)];
    const [span, other] = left.type === "timespan" ? [left, right] : [right, left];
    if (span.type === "timespan" && other.type === "timespan") return span.span.overlaps(other.span);
    if (span.type === "timespan" && other.type === "time") return span.span.overlaps(other.sql);
    throw this.#error("OVERLAPS needs a timespan, and a time or a pair of times such as (T'…', T'…').", node);
  }

  /** A term, or a pair of times as a timespan. */
  #period(node: Expression): Term {
    if (node.kind !== "list") return asTime(this.#term(node));
    if (node.items.length !== 2)
      throw this.#error("A timespan has two times: its beginning and its end.", node);
    const [begin = null, end = null] = node.items.map((item) => {
      const term = asTime(this.#term(item));
      if (term.type === "null") return null;
      if (term.type === "time" && typeof term.constant === "bigint") return term.constant;
      throw this.#error("Expected a time such as T'2020-03-30 12:20:33', or NULL for no bound.", item);
    });
    return this.#at(node, () => constantTerm(this.schema.db, new Timespan(begin, end)));
  }

  /** Gives whatever `work` throws the place of `node`. */
  #at<T>(node: Expression, work: () => T): T {
    try {
      return work();
    } catch (error) {
      throw this.#error(messageOf(error), node);
    }
  }

  #error(reason: string, node: Expression): InvalidQueryError {
    return new InvalidQueryError(reason, node.position, this.options.where);
  }
}

/** A parsed `where` expression with its bound values. */
export class WhereClause {
  readonly isEmpty: boolean;
  /** The dimensions that it mentions. */
  readonly dimensions: readonly string[];
  readonly #root: Expression;

  constructor(
    private readonly schema: Schema,
    private readonly options: WhereOptions,
  ) {
    const { where = "" } = options;
    this.isEmpty = where.trim() === "";
    this.#root = parseExpression(where);
    const mentioned = namesIn(this.#root).map((name) => name.split(".")[0]!);
    this.dimensions = mentioned.filter((name) => schema.universe.has(name));
  }

  toSql(join: DimensionJoin): Fragment {
    return new Translator(this.schema, join, this.options).condition(this.#root);
  }

  /** The one data ID that can match, if the expression says `name = value AND …` for all of `dimensions`. */
  pinnedDataId(dimensions: readonly Dimension[]): DataId | undefined {
    const root = this.#root;
    const pinned = new Map<string, unknown>();
    for (const term of root.kind === "logical" && root.operator === "and" ? root.operands : [root]) {
      if (term.kind !== "comparison" || term.operator !== "=" || term.left.kind !== "name") continue;
      if (term.right.kind === "literal") pinned.set(term.left.name, term.right.value);
      if (term.right.kind === "bind") pinned.set(term.left.name, this.options.bind?.[term.right.name]);
    }
    const isPinned = ({ name, key }: Dimension): boolean =>
      (key === "id" ? isStorableInteger : isStorableText)(pinned.get(name));
    return dimensions.every(isPinned) ? (Object.fromEntries(pinned) as DataId) : undefined;
  }
}
