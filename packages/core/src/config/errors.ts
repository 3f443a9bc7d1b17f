import { SkytaskError } from "../errors.js";

/** A config value, key or combination that is not allowed. Throw one from `validate()`. */
export class ConfigError extends SkytaskError {
  constructor(
    message: string,
    /** The dotted path of the field at fault; empty when it is the config as a whole. */
    readonly path = "",
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}
