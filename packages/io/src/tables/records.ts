import { createRequire } from "node:module";
import type * as CsvParse from "csv-parse/sync";
import { FileFormatError } from "../errors.js";

/** The cells on one line of text, or on several where a quoted cell holds line breaks. */
export interface TextRecord {
  readonly cells: string[];
  /** Counted from 1. */
  readonly line: number;
}

/** As a delimiter, any run of spaces and tabs. */
export const WHITESPACE = " ";

const csvParse = (): typeof CsvParse => createRequire(import.meta.url)("csv-parse/sync") as typeof CsvParse;

/** A spreadsheet's error in a row's first cell, which must not make the row a comment. */
const LEADING_ERROR = /^( *)(#(?:N\/A|DIV\/0!|NAME\?|(?:VALUE|REF|NUM|NULL|SPILL|CALC)!))(?=[,;|\s]|$)/gm;

/** Splits text into trimmed cells, leaving out blank lines and those that start with `#`. */
export function splitRecords(raw: string, delimiter: string, name: string, limit = Infinity): TextRecord[] {
  const text = raw.replace(LEADING_ERROR, '$1"$2"');
  if (delimiter === WHITESPACE) return splitOnWhitespace(text, limit);
  const records: TextRecord[] = [];
  try {
    csvParse().parse(text, {
      delimiter,
      record_delimiter: ["\r\n", "\n", "\r"],
      comment: "#",
      comment_no_infix: true,
      relax_column_count: true,
      relax_quotes: true,
      skip_empty_lines: true,
      trim: true,
      on_record(cells: string[], { lines }) {
        records.push({ cells, line: lines });
        return null;
      },
      ...(limit < Infinity ? { to: limit } : {}),
    });
  } catch (error) {
    const line = (records.at(-1)?.line ?? 0) + 1;
    throw new FileFormatError(
      `${name}, line ${line}: a quoted cell is not closed properly. Put quotes around the whole cell, and double any inside it.`,
      { cause: error },
    );
  }
  return records;
}

function splitOnWhitespace(text: string, limit: number): TextRecord[] {
  const token = /[^\S\r\n]*(?:(\r\n|\r|\n|$)|"([^"]*(?:""[^"]*)*)"(?!\S)|(#[^\r\n]*)|(\S+))/y;
  const records: TextRecord[] = [];
  let cells: string[] = [];
  for (let line = 1; records.length < limit;) {
    const [, end, quoted, comment, bare] = token.exec(text)! as (string | undefined)[];
    if (bare !== undefined) {
      cells.push(bare);
    } else if (quoted !== undefined) {
      cells.push(quoted.replaceAll('""', '"'));
      line += quoted.split("\n").length - 1;
    } else if (comment !== undefined && cells.length > 0 && /^#\S/.test(comment)) {
      // Within a row, a word like "#3" is a cell.
      const [word] = /^\S+/.exec(comment)!;
      cells.push(word);
      token.lastIndex -= comment.length - word.length;
    } else if (end !== undefined) {
      if (cells.length > 0) records.push({ cells, line });
      if (end === "") break;
      cells = [];
      line++;
    }
  }
  return records;
}
