/** Settles what a text table leaves open. Other formats need none of these. */
export interface ReadTableOptions {
  /** An encoding that `TextDecoder` knows, like `windows-1251`. UTF-8, UTF-16 and Windows-1252 are detected. */
  readonly encoding?: string;
  /** What separates cells; " " means any run of spaces and tabs. Detected by default. */
  readonly delimiter?: string;
  /** The decimal mark. By default it is detected, and a number like `1,234` that could be either stays text. */
  readonly decimal?: "." | ",";
  /** Names for the columns of a file that has no header line. */
  readonly columnNames?: readonly string[];
  /** Columns that stay text, even if they look like numbers. `name` always does. */
  readonly textColumns?: readonly string[];
  /** Whether an unquoted `#` starts a comment anywhere in a line, and not only at its start. */
  readonly inlineComments?: boolean;
}
