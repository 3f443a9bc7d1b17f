import { didYouMean, messageOf } from "#core";
import type { Expression } from "./ast.js";
import { InvalidQueryError } from "./errors.js";
import { parseExpression } from "./parse.js";
import { calculate, deepEqual, isInteger, isNumeric, typeOf, type Numeric } from "./values.js";

/** What the names in an expression stand for. */
export interface ExpressionScope {
  /** The value of a dotted name. Throw if the name is unknown; `undefined` counts as null. */
  resolve(name: string): unknown;
  /** The values of `:name` placeholders. */
  readonly bind?: Readonly<Record<string, unknown>> | undefined;
}

type Comparison = Expression & { kind: "comparison" };

class Evaluator {
  constructor(
    private readonly scope: ExpressionScope,
    private readonly text: string,
  ) {}

  value(node: Expression): unknown {
    switch (node.kind) {
      case "literal":
        return node.value;
      case "name":
        return this.resolve(node.name, node);
      case "bind": {
        const { bind = {} } = this.scope;
        if (Object.hasOwn(bind, node.name)) return bind[node.name];
        throw this.error(
          `No value is bound to ":${node.name}".${didYouMean(node.name, Object.keys(bind))}`,
          node,
        );
      }
      case "list":
        return node.items.map((item) => this.value(item));
      case "unary": {
        if (node.operator === "not") return !this.truth(node.operand);
        const operand = this.number(node.operand);
        return operand === null || node.operator === "+" ? operand : -operand;
      }
      case "arithmetic": {
        const [left, right] = [this.number(node.left), this.number(node.right)];
        return left === null || right === null ? null : calculate(node.operator, left, right);
      }
      case "comparison":
        return this.compare(node);
      case "logical":
        return node.operands[node.operator === "and" ? "every" : "some"]((operand) => this.truth(operand));
      case "range":
        throw this.error('A range belongs in the list after "in".', node);
      case "time":
        throw this.error("Times can be used only in queries of a repository.", node);
    }
  }

  private resolve(name: string, node: Expression): unknown {
    try {
      return this.scope.resolve(name) ?? null;
    } catch (cause) {
      throw new InvalidQueryError(messageOf(cause), node.position, this.text, { cause });
    }
  }

  private truth(node: Expression): boolean {
    const value = this.value(node) ?? false;
    if (typeof value === "boolean") return value;
    throw this.error(
      `Expected true or false, but this is ${typeOf(value)}. Compare it with something.`,
      node,
    );
  }

  private number(node: Expression): Numeric | null {
    const value = this.value(node) ?? null;
    if (value === null || isNumeric(value)) return value;
    throw this.error(`Expected a number, but this is ${typeOf(value)}.`, node);
  }

  private compare(node: Comparison): boolean {
    const { operator } = node;
    if (operator === "overlaps")
      throw this.error("OVERLAPS can be used only in queries of a repository.", node);
    const left = this.value(node.left);
    if (operator === "in" || operator === "not in")
      return this.isMember(left, node.right) === (operator === "in");
    const right = this.value(node.right);
    if (operator === "is" || operator === "is not") return deepEqual(left, right) === (operator === "is");
    if (operator === "=" || operator === "!=") return this.equal(left, right, node) === (operator === "=");

    if (left == null || right == null) return false;
    const isOrdered =
      (isNumeric(left) && isNumeric(right)) || (typeof left === "string" && typeof right === "string");
    if (!isOrdered) throw this.error(`Cannot order ${typeOf(left)} and ${typeOf(right)}.`, node);
    return { "<": left < right, "<=": left <= right, ">": left > right, ">=": left >= right }[operator];
  }

  private equal(left: unknown, right: unknown, node: Expression): boolean {
    if (left == null || right == null || typeOf(left) === typeOf(right)) return deepEqual(left, right);
    throw this.error(`Cannot compare ${typeOf(left)} with ${typeOf(right)}.`, node);
  }

  private isMember(value: unknown, container: Expression): boolean {
    if (container.kind === "range") {
      if (value != null && !isNumeric(value))
        throw this.error(`A range cannot hold ${typeOf(value)}.`, container);
      const { first, last, stride } = container;
      return isInteger(value) && value >= first && value <= last && (BigInt(value) - first) % stride === 0n;
    }
    if (container.kind === "list") return container.items.some((item) => this.matchesItem(value, item));
    const members = this.value(container);
    if (members == null) return false;
    if (Array.isArray(members)) return members.some((member) => this.equal(value, member, container));
    if (typeof value === "string" && typeof members === "string") return members.includes(value);
    if (typeof value === "string" && typeof members === "object") return Object.hasOwn(members, value);
    throw this.error(`Cannot look for ${typeOf(value)} in ${typeOf(members)}.`, container);
  }

  /** Within a list, ranges and arrays stand for their members. */
  private matchesItem(value: unknown, item: Expression): boolean {
    if (item.kind === "range") return this.isMember(value, item);
    const candidate = this.value(item);
    const members: unknown[] = Array.isArray(candidate) && !Array.isArray(value) ? candidate : [candidate];
    return members.some((member) => this.equal(value, member, item));
  }

  private error(reason: string, node: Expression): InvalidQueryError {
    return new InvalidQueryError(reason, node.position, this.text);
  }
}

/** Selecting rows evaluates one expression many times, so it is parsed only once. */
let latest: { readonly text: string; readonly tree: Expression } | undefined;

/**
 * The value of an expression, which is never run as JavaScript. Mismatched types throw
 * {@link InvalidQueryError}. Null equals only null, makes arithmetic null, and makes an ordering false.
 */
export function evaluateExpression(expression: string, scope: ExpressionScope): unknown {
  if (latest?.text !== expression) latest = { text: expression, tree: parseExpression(expression) };
  return new Evaluator(scope, expression).value(latest.tree);
}
