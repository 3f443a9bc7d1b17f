import { InputError } from "#core";

const CONTEXT_LENGTH = 60;

/** An expression with bad syntax, an unknown name or mismatched types. */
export class InvalidQueryError extends InputError {
  constructor(
    /** What is wrong, without the place. */
    readonly reason: string,
    /** Zero-based index of the offending character. */
    readonly position: number,
    text?: string,
    options?: ErrorOptions,
  ) {
    super(
      `${reason} (at position ${position}${text === undefined ? "" : ` of "${excerpt(text, position)}"`})`,
      options,
    );
  }
}

function excerpt(text: string, position: number): string {
  const start = Math.max(0, position - CONTEXT_LENGTH);
  const stop = position + CONTEXT_LENGTH;
  return `${start > 0 ? "…" : ""}${text.slice(start, stop)}${stop < text.length ? "…" : ""}`;
}
