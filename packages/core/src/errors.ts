/** The root of every error that skytask throws. Its message names the cause and the remedy. */
export class SkytaskError extends Error {
  constructor(message?: string, options?: ErrorOptions) {
    super(message, options);
    Object.defineProperty(this, "name", { value: new.target.name, writable: true, configurable: true });
  }

  /** Counts in our own `TypeError`s and `RangeError`s, since a class has only one parent. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    if (Object.prototype.isPrototypeOf.call(this.prototype, value as object)) return true;
    return this === SkytaskError && (value instanceof SkytaskTypeError || value instanceof SkytaskRangeError);
  }
}

/** A value of the wrong type. It is an instance of both `TypeError` and {@link SkytaskError}. */
export class SkytaskTypeError extends TypeError {}

/** A value out of range. It is an instance of both `RangeError` and {@link SkytaskError}. */
export class SkytaskRangeError extends RangeError {}

/** A file, table or argument that cannot be used as it is. */
export class InputError extends SkytaskError {}

/** A task, config or connection that is declared wrongly: a mistake in code, not in data. */
export class DefinitionError extends SkytaskError {}

/** The message of anything thrown. */
export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
