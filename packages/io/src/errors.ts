import { InputError, SkytaskError, TaskWarning, messageOf } from "#core";

/** A file is not in the format that it should be, is damaged, or is past a limit. */
export class FileFormatError extends InputError {}

/** A file breaks its format's rules, or leaves a choice open, but could still be read. */
export class FileFormatWarning extends TaskWarning {}

/** Restates a decoder's failure as damage to a file. Our own errors already name their cause. */
export function damageError(name: string, cause: unknown): SkytaskError {
  if (cause instanceof SkytaskError) return cause;
  return new FileFormatError(`${name} is damaged (${messageOf(cause)}). Copy or download it again.`, {
    cause,
  });
}
