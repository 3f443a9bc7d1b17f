import type { ArithmeticOperator, ComparisonOperator, Expression, SourceSpan } from "./ast.js";
import { InvalidQueryError } from "./errors.js";
import { tokenize, type Token } from "./tokenize.js";
import { narrowInteger } from "./values.js";

/** Keeps every walk of the tree, ours and a database's, far from its stack limit. */
const MAX_DEPTH = 100;

const CONSTANTS = { true: true, false: false, none: null, null: null } as const;

/** Recursive descent, with one method for each level of precedence, loosest first. */
class Parser {
  readonly #source: string;
  readonly #tokens: readonly Token[];
  #index = 0;
  #depth = 0;

  constructor(source: string) {
    this.#source = source;
    this.#tokens = tokenize(source);
  }

  parse(): Expression {
    if (this.#atEnd()) return { kind: "literal", value: true, position: 0, end: 0 };
    const expression = this.#disjunction();
    if (!this.#atEnd()) throw this.#unexpected("an operator");
    return expression;
  }

  #disjunction(): Expression {
    return this.#logical("or", () => this.#logical("and", () => this.#negation()));
  }

  #logical(operator: "and" | "or", operand: () => Expression): Expression {
    const start = this.#next;
    const operands = [operand()];
    while (this.#accept(operator)) operands.push(operand());
    return operands.length === 1
      ? operands[0]!
      : { kind: "logical", operator, operands, ...this.#since(start) };
  }

  #negation(): Expression {
    const start = this.#next;
    if (!this.#accept("not")) return this.#comparison();
    const operand = this.#nested(() => this.#negation());
    return { kind: "unary", operator: "not", operand, ...this.#since(start) };
  }

  /** As in Python, `a < b < c` means `a < b and b < c`. */
  #comparison(): Expression {
    const start = this.#next;
    const operands: Expression[] = [];
    let left = this.#sum();
    for (let operator = this.#comparisonOperator(); operator; operator = this.#comparisonOperator()) {
      const opening = this.#next;
      const isList = operator.endsWith("in") && this.#accept("(");
      const right = isList ? this.#list(opening, ")") : this.#sum();
      operands.push({ kind: "comparison", operator, left, right, ...this.#since(left) });
      left = right;
    }
    if (operands.length <= 1) return operands[0] ?? left;
    return { kind: "logical", operator: "and", operands, ...this.#since(start) };
  }

  #comparisonOperator(): ComparisonOperator | undefined {
    if (this.#accept("==")) return "=";
    if (this.#accept("<>")) return "!=";
    if (this.#accept("is")) return this.#accept("not") ? "is not" : "is";
    if (!this.#accept("not")) return this.#accept("=", "!=", "<", "<=", ">", ">=", "in", "overlaps");
    this.#expect("in");
    return "not in";
  }

  #sum(): Expression {
    return this.#arithmetic(["+", "-"], () => this.#arithmetic(["*", "/", "%"], () => this.#signed()));
  }

  #arithmetic(operators: readonly ArithmeticOperator[], operand: () => Expression): Expression {
    const outerDepth = this.#depth;
    let left = operand();
    for (let operator = this.#accept(...operators); operator; operator = this.#accept(...operators)) {
      this.#descend();
      left = { kind: "arithmetic", operator, left, right: operand(), ...this.#since(left) };
    }
    this.#depth = outerDepth;
    return left;
  }

  #signed(): Expression {
    const start = this.#next;
    const operator = this.#accept("+", "-");
    if (!operator) return this.#primary();
    const operand = this.#nested(() => this.#signed());
    return { kind: "unary", operator, operand, ...this.#since(start) };
  }

  #primary(): Expression {
    const token = this.#next;
    const { text, position, end } = token;
    if (this.#accept("[")) return this.#list(token, "]");
    if (this.#accept("(")) {
      const list = this.#list(token, ")");
      const isGroup = list.items.length === 1 && this.#tokens[this.#index - 2]!.text !== ",";
      return isGroup ? { ...list.items[0]!, ...this.#since(token) } : list;
    }
    const constant = this.#accept("true", "false", "none", "null");
    if (constant) return { kind: "literal", value: CONSTANTS[constant], position, end };
    if (token.kind === "symbol" || token.kind === "end") throw this.#unexpected("a value");

    this.#index++;
    switch (token.kind) {
      case "number":
        return {
          kind: "literal",
          value: /^\d+$/.test(text) ? narrowInteger(BigInt(text)) : Number(text),
          position,
          end,
        };
      case "string": {
        const quote = text.charAt(0);
        return { kind: "literal", value: text.slice(1, -1).replaceAll(quote + quote, quote), position, end };
      }
      case "time":
        return { kind: "time", text: text.slice(2, -1), position, end };
      case "bind":
        return { kind: "bind", name: text.slice(1), position, end };
      case "name":
        return { kind: "name", name: text, position, end };
      case "range": {
        const [first, last, stride = 1n] = text.split(/\.\.|:/).map(BigInt);
        if (stride === 0n)
          throw new InvalidQueryError("A range's stride must be at least 1.", position, this.#source);
        return { kind: "range", first: first!, last: last!, stride, position, end };
      }
    }
  }

  #list(opening: Token, closing: string): Expression & { kind: "list" } {
    const items: Expression[] = [];
    while (!this.#accept(closing)) {
      items.push(this.#nested(() => this.#disjunction()));
      if (this.#accept(",")) continue;
      this.#expect(closing);
      break;
    }
    return { kind: "list", items, ...this.#since(opening) };
  }

  get #next(): Token {
    return this.#tokens[this.#index]!;
  }

  #atEnd(): boolean {
    return this.#next.kind === "end";
  }

  #accept<S extends string>(...symbols: S[]): S | undefined {
    const { kind, text } = this.#next;
    const symbol = kind === "symbol" ? symbols.find((candidate) => candidate === text) : undefined;
    if (symbol) this.#index++;
    return symbol;
  }

  #expect(symbol: string): void {
    if (!this.#accept(symbol)) throw this.#unexpected(`"${symbol}"`);
  }

  #since({ position }: SourceSpan): SourceSpan {
    return { position, end: this.#tokens[this.#index - 1]!.end };
  }

  #descend(): void {
    if (++this.#depth <= MAX_DEPTH) return;
    const reason = `The expression is more than ${MAX_DEPTH} levels deep. Simplify it.`;
    throw new InvalidQueryError(reason, this.#next.position, this.#source);
  }

  #nested(parse: () => Expression): Expression {
    this.#descend();
    const expression = parse();
    this.#depth--;
    return expression;
  }

  #unexpected(wanted: string): InvalidQueryError {
    const found = this.#atEnd() ? "the expression ends" : `found "${this.#next.text}"`;
    return new InvalidQueryError(`Expected ${wanted}, but ${found}.`, this.#next.position, this.#source);
  }
}

/** Parses a `where` expression, contract or row selection. Blank text is the literal `true`. */
export function parseExpression(text: string): Expression {
  return new Parser(text).parse();
}

/** The source text of each top-level AND term; none for blank text. */
export function conjunctsOf(text: string): string[] {
  if (text.trim() === "") return [];
  const root = parseExpression(text);
  const terms = root.kind === "logical" && root.operator === "and" ? root.operands : [root];
  return terms.map(({ position, end }) => text.slice(position, end));
}
