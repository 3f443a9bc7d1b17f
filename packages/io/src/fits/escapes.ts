/**
 * FITS text is printable ASCII. Anything else is stored as `\uXXXX`, and a card says so, so that
 * a backslash in someone else's file is never taken for an escape.
 */

/** Marks a header whose text is escaped. */
export const ESCAPED_HEADER = "UESCAPE";
/** Followed by a column's number, marks a column whose cells are escaped. */
export const ESCAPED_COLUMN = "TUESC";
export const ESCAPE_COMMENT = "Other than ASCII is written as \\uXXXX";

export const isPrintable = (text: string): boolean => /^[ -~]*$/.test(text);

/** Whether FITS would change this text, as it also drops trailing spaces. */
export const needsEscapes = (text: string): boolean => !isPrintable(text) || text.endsWith(" ");

export function escapeText(text: string): string {
  return text.replace(
    /[^ -~]|\\(?=u)| $/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

export function unescapeText(text: string): string {
  return text.replace(/\\u([\da-f]{4})/g, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
}
