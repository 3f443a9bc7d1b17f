/** Where a node stands in the text. */
export interface SourceSpan {
  /** Zero-based index of the first character. */
  readonly position: number;
  /** Index just past the last character. */
  readonly end: number;
}

/** An operator between two numbers. */
export type ArithmeticOperator = "+" | "-" | "*" | "/" | "%";

/** An operator that gives true or false. `==` is parsed as `=`, and `<>` as `!=`. */
export type ComparisonOperator =
  "=" | "!=" | "<" | "<=" | ">" | ">=" | "is" | "is not" | "in" | "not in" | "overlaps";

/** A node of a parsed expression. Integers are numbers where that is exact, otherwise bigints. */
export type Expression = SourceSpan &
  (
    | { readonly kind: "literal"; readonly value: number | bigint | string | boolean | null }
    | { readonly kind: "time"; readonly text: string }
    | { readonly kind: "name"; readonly name: string }
    | { readonly kind: "bind"; readonly name: string }
    | { readonly kind: "list"; readonly items: readonly Expression[] }
    | { readonly kind: "range"; readonly first: bigint; readonly last: bigint; readonly stride: bigint }
    | { readonly kind: "unary"; readonly operator: "+" | "-" | "not"; readonly operand: Expression }
    | {
        readonly kind: "arithmetic";
        readonly operator: ArithmeticOperator;
        readonly left: Expression;
        readonly right: Expression;
      }
    | {
        readonly kind: "comparison";
        readonly operator: ComparisonOperator;
        readonly left: Expression;
        readonly right: Expression;
      }
    | { readonly kind: "logical"; readonly operator: "and" | "or"; readonly operands: readonly Expression[] }
  );

function childrenOf(node: Expression): readonly Expression[] {
  switch (node.kind) {
    case "list":
      return node.items;
    case "unary":
      return [node.operand];
    case "arithmetic":
    case "comparison":
      return [node.left, node.right];
    case "logical":
      return node.operands;
    default:
      return [];
  }
}

/** The dotted names that an expression uses, each once, in order of appearance. */
export function namesIn(expression: Expression): string[] {
  return expression.kind === "name"
    ? [expression.name]
    : [...new Set(childrenOf(expression).flatMap(namesIn))];
}
