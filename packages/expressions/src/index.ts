/** One parser and evaluator for `where` expressions, contracts and row selections. @module */
export {
  namesIn,
  type ArithmeticOperator,
  type ComparisonOperator,
  type Expression,
  type SourceSpan,
} from "./ast.js";
export { InvalidQueryError } from "./errors.js";
export { evaluateExpression, type ExpressionScope } from "./evaluate.js";
export { conjunctsOf, parseExpression } from "./parse.js";
export { narrowInteger } from "./values.js";
