import type { SourceSpan } from "./ast.js";
import { InvalidQueryError } from "./errors.js";

export interface Token extends SourceSpan {
  readonly kind: "range" | "number" | "time" | "string" | "bind" | "name" | "symbol" | "end";
  /** As written, except that keywords, which count as symbols, are in lower case. */
  readonly text: string;
}

const KEYWORDS = new Set(["and", "or", "not", "in", "is", "overlaps", "true", "false", "none", "null"]);
const WORD = String.raw`[\p{L}_][\p{L}\p{N}_]*`;

const PATTERNS: readonly (readonly [Token["kind"], RegExp])[] = [
  ["range", /-?\d+\s*\.\.\s*-?\d+(?:\s*:\s*\d+)?/y],
  ["number", /(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?(?![\w.])/iy],
  ["time", /T(?:'[^']*'|"[^"]*")/iy],
  ["string", /(?:'[^']*')+|(?:"[^"]*")+/y],
  ["bind", new RegExp(`:${WORD}`, "uy")],
  ["name", new RegExp(String.raw`${WORD}(?:\.[\p{L}\p{N}_]+)*`, "uy")],
  ["symbol", /==|!=|<>|<=|>=|[-+*/%=<>()[\],]/y],
];

const ADVICE: Readonly<Record<string, string>> = {
  "'": "This quote is never closed.",
  '"': "This quote is never closed.",
  "&": 'Write "and" in place of "&".',
  "|": 'Write "or" in place of "|".',
  "!": 'Write "not" in place of "!".',
};

function tokenAt(source: string, position: number): Token {
  for (const [kind, pattern] of PATTERNS) {
    pattern.lastIndex = position;
    const text = pattern.exec(source)?.[0];
    if (text === undefined) continue;
    const end = position + text.length;
    const keyword = text.toLowerCase();
    return KEYWORDS.has(keyword)
      ? { kind: "symbol", text: keyword, position, end }
      : { kind, text, position, end };
  }
  const word = source.slice(position).split(/\s/, 1)[0]!;
  const advice = ADVICE[source.charAt(position)] ?? `Cannot read "${word}". Text needs quotes.`;
  throw new InvalidQueryError(advice, position, source);
}

/** The tokens of `source`, closed by one of kind "end". */
export function tokenize(source: string): Token[] {
  const tokens: Token[] = [];
  let position = 0;
  for (;;) {
    while (/\s/.test(source.charAt(position))) position++;
    if (position >= source.length) return [...tokens, { kind: "end", text: "", position, end: position }];
    const token = tokenAt(source, position);
    tokens.push(token);
    position = token.end;
  }
}
