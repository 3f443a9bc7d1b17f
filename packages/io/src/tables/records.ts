import { FileFormatError } from "../errors.js";
import { checkLimit } from "../limits.js";

/** The cells on one line of text, or on several where a quoted cell holds line breaks. */
export interface TextRecord {
  readonly cells: string[];
  /** Counted from 1. */
  readonly line: number;
}

/** As a delimiter, any run of spaces and tabs. */
export const WHITESPACE = " ";

const [TAB, LINE_FEED, RETURN, SPACE, QUOTE, HASH] = [9, 10, 13, 32, 34, 35];

/** A spreadsheet's error in a row's first cell, which must not make the row a comment. */
const SPREADSHEET_ERROR = /^#(?:N\/A|DIV\/0!|NAME\?|(?:VALUE|REF|NUM|NULL|SPILL|CALC)!)(?=[,;|\s]|$)/;

const isBreak = (code: number): boolean => code === LINE_FEED || code === RETURN;
const isSpace = (code: number): boolean =>
  code <= SPACE
    ? code === SPACE || code === TAB || code === 11 || code === 12
    : code >= 0xa0 && /\s/.test(String.fromCharCode(code));

/** Finds a mark with the engine's own search, which is several times quicker than a loop, and never searches twice. */
class Finder {
  #found = -1;

  constructor(
    private readonly text: string,
    private readonly mark: string,
  ) {}

  /** The mark's next place, or the text's length. `start` must not go back from one call to the next. */
  from(start: number): number {
    if (this.#found < start) {
      const found = this.mark === "" ? -1 : this.text.indexOf(this.mark, start);
      this.#found = found < 0 ? this.text.length : found;
    }
    return this.#found;
  }
}

/**
 * Steps through the records of delimited text, past blank lines and those that start with `#`. It notes where
 * each trimmed cell lies and makes no strings, so that numbers can go straight into typed arrays.
 */
export class RecordCursor {
  /** The number of cells in this record. */
  width = 0;
  /** The line on which it ends, counted from 1. */
  line = 0;
  /** Whether a blank line or a comment came just before it. */
  followsGap = false;
  readonly starts: number[] = [];
  readonly ends: number[] = [];
  readonly #isQuoted: boolean[] = [];
  readonly #delimiters: Finder;
  readonly #feeds: Finder;
  readonly #returns: Finder;
  #at = 0;

  constructor(
    readonly text: string,
    private readonly delimiter: string,
    private readonly source: string,
    /** Says whether a line that starts with `#` is a record after all. */
    private readonly isRecord?: (comment: string, line: number) => boolean,
  ) {
    this.#delimiters = new Finder(text, delimiter);
    this.#feeds = new Finder(text, "\n");
    this.#returns = new Finder(text, "\r");
  }

  /** Moves to the next record, if there is one. */
  next(): boolean {
    this.followsGap = false;
    while (this.#at < this.text.length) {
      this.line++;
      this.width = 0;
      const start = this.#skipPadding(this.#at);
      const isComment = this.#codeAt(start) === HASH && this.#isComment(start);
      const end = isComment || this.#endsLine(start) ? this.#lineEnd(start) : this.#split(start);
      this.#at = end + (this.#codeAt(end) === RETURN && this.#codeAt(end + 1) === LINE_FEED ? 2 : 1);
      if (this.width > 0) return true;
      this.followsGap = true;
    }
    return false;
  }

  /** "" past the record's end. */
  cell(index: number): string {
    if (index >= this.width) return "";
    const text = this.text.slice(this.starts[index], this.ends[index]);
    return this.#isQuoted[index] ? text.replaceAll('""', '"') : text;
  }

  cells(): string[] {
    return Array.from({ length: this.width }, (_, index) => this.cell(index));
  }

  #isComment(start: number): boolean {
    const comment = this.text.slice(start, this.#lineEnd(start));
    return !SPREADSHEET_ERROR.test(comment) && !this.isRecord?.(comment, this.line);
  }

  /** A line feed past the end. After one look past it, V8 would read every character the slow way. */
  #codeAt(at: number): number {
    return at < this.text.length ? this.text.charCodeAt(at) : LINE_FEED;
  }

  #endsLine(at: number): boolean {
    return isBreak(this.#codeAt(at));
  }

  #lineEnd(start: number): number {
    return Math.min(this.#feeds.from(start), this.#returns.from(start));
  }

  #isDelimiter(at: number): boolean {
    return this.delimiter !== WHITESPACE && this.text.startsWith(this.delimiter, at);
  }

  #skipPadding(start: number): number {
    let at = start;
    while (at < this.text.length && isSpace(this.text.charCodeAt(at)) && !this.#isDelimiter(at)) at++;
    return at;
  }

  #add(start: number, end: number, isQuoted: boolean): void {
    // A record far wider than any table is refused by its width, and needs no memory.
    const index = Math.min(this.width++, 2 ** 16);
    this.starts[index] = start;
    this.ends[index] = end;
    this.#isQuoted[index] = isQuoted;
  }

  /** Notes a record's cells, and gives the place where its line ends. */
  #split(start: number): number {
    const { text, delimiter } = this;
    const isSpaced = delimiter === WHITESPACE;
    for (let at = start; ;) {
      const quotedEnd = this.#codeAt(at) === QUOTE ? this.#addQuoted(at) : undefined;
      at = quotedEnd ?? (isSpaced ? this.#addWord(at) : this.#addPlain(at));
      if (this.#endsLine(at)) return at;
      at = this.#skipPadding(isSpaced ? at : at + delimiter.length);
      if (!isSpaced) continue;
      // Within a row, a word like "#3" is a cell.
      const isRemark =
        this.#codeAt(at) === HASH && (this.#endsLine(at + 1) || isSpace(text.charCodeAt(at + 1)));
      if (isRemark || this.#endsLine(at)) return this.#lineEnd(at);
    }
  }

  #addWord(start: number): number {
    const { text } = this;
    let end = start;
    for (; end < text.length; end++) {
      const code = text.charCodeAt(end);
      if ((code <= SPACE || code >= 0xa0) && (isBreak(code) || isSpace(code))) break;
    }
    this.#add(start, end, false);
    return end;
  }

  #addPlain(start: number): number {
    const { text } = this;
    const end = Math.min(this.#delimiters.from(start), this.#lineEnd(start));
    let last = end;
    while (last > start && isSpace(text.charCodeAt(last - 1))) last--;
    this.#add(start, last, false);
    return end;
  }

  /** Undefined if the quote is only a character of the cell, as in `"Big" Dipper`. */
  #addQuoted(start: number): number | undefined {
    const { text } = this;
    let close = text.indexOf('"', start + 1);
    while (close >= 0 && this.#codeAt(close + 1) === QUOTE) close = text.indexOf('"', close + 2);
    const isSpaced = this.delimiter === WHITESPACE;
    const end = isSpaced ? close + 1 : this.#skipPadding(close + 1);
    const isWhole =
      close >= 0 &&
      (this.#endsLine(end) || (isSpaced ? isSpace(text.charCodeAt(end)) : this.#isDelimiter(end)));
    let breaks = 0;
    for (let at = start; at < close; at++) if (text.charCodeAt(at) === LINE_FEED) breaks++;
    if (isWhole) {
      this.line += breaks;
      this.#add(start + 1, close, true);
      return end;
    }
    if (isSpaced || (close >= 0 && breaks === 0)) return undefined;
    throw new FileFormatError(
      `${this.source}, line ${this.line}: a quoted cell is not closed properly. Put quotes around the whole cell, and double any inside it.`,
    );
  }
}

/** The first records of some text. */
export function splitRecords(text: string, delimiter: string, source: string, limit: number): TextRecord[] {
  const cursor = new RecordCursor(text, delimiter, source);
  const records: TextRecord[] = [];
  while (records.length < limit && cursor.next()) {
    checkLimit(source, cursor.width, "columns");
    records.push({ cells: cursor.cells(), line: cursor.line });
  }
  return records;
}
