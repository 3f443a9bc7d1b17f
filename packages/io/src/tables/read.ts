import { InputError, decodeText, hasDoubtfulEncoding, warn } from "#core";
import type { Table } from "#image";
import { FileFormatError, FileFormatWarning, damageError } from "../errors.js";
import { openSource, readRange, type ByteSource } from "../files/byte-source.js";
import { parseFileInput, type FileInput } from "../files/input.js";
import { describeHdus, hdusOf, selectHdu } from "../fits/read.js";
import { looksLikeFits } from "../fits/scan.js";
import { checkLimit } from "../limits.js";
import { parseDelimited } from "./delimited.js";
import { looksLikeEcsv, parseEcsv } from "./ecsv.js";
import { looksLikeIpac, parseIpac } from "./ipac.js";
import type { ReadTableOptions } from "./options.js";
import { parseParquet } from "./parquet.js";
import { looksLikeSourceExtractor, parseSourceExtractor } from "./sextractor.js";

/** Files that people mistake for a table that we can read, by how they begin. */
const OTHER_FORMATS: readonly (readonly [RegExp, string])[] = [
  [/^(PK\cC\cD|\xD0\xCF\cQ\xE0)/, "a spreadsheet workbook or an archive"],
  [/^(\xEF\xBB\xBF)?\s*<(\?xml|VOTABLE|!DOCTYPE|html)/i, "XML or HTML"],
  [/^\{\\rtf/, "rich text"],
];

/**
 * Reads CSV, TSV, whitespace-separated text, ECSV, Source Extractor and IPAC catalogues, FITS and Parquet,
 * plain or gzipped. The content decides the format. Of a FITS file it takes the first table, or the one selected.
 */
export async function readTable(file: FileInput, options: ReadTableOptions = {}): Promise<Table> {
  const spec = parseFileInput(file);
  const source = await openSource(spec);
  const { name, size } = source;
  const start = await readRange(source, 0, Math.min(size, 80));
  if (looksLikeFits(start)) return readFitsTable(source, spec.selector);
  if (spec.selector !== undefined)
    throw new InputError(`${name} is not a FITS file, so it has no HDU [${spec.selector}].`);
  const signature = start.toString("latin1");
  const other = OTHER_FORMATS.find(([pattern]) => pattern.test(signature));
  if (other) throw new FileFormatError(`${name} is ${other[1]}. Save the table as CSV, FITS or Parquet.`);
  try {
    if (/^PAR1(?![ -~])/.test(signature)) return await parseParquet(await readRange(source, 0, size), name);
    checkLimit(name, size, "bytes of text");
    return parseText(decode(await readRange(source, 0, size), name, options.encoding), name, options);
  } catch (error) {
    throw damageError(name, error);
  }
}

async function readFitsTable(source: ByteSource, selector: string | undefined): Promise<Table> {
  const hdus = await hdusOf(source);
  // The first table of a FITS_LDAC catalogue holds only the image's header.
  const isData = ({ kind, name }: (typeof hdus)[number]): boolean =>
    kind === "table" && name !== "LDAC_IMHEAD";
  const hdu = selector === undefined ? hdus.find(isData) : selectHdu(hdus, selector);
  if (!hdu) throw new InputError(`${source.name} holds no table. ${describeHdus(hdus)}`);
  return hdu.readTable();
}

function decode(bytes: Buffer, name: string, encoding: string | undefined): string {
  if (encoding !== undefined) {
    try {
      return new TextDecoder(encoding).decode(bytes);
    } catch (error) {
      throw new InputError(`"${encoding}" is not a known encoding. Name one like "windows-1251".`, {
        cause: error,
      });
    }
  }
  if (hasDoubtfulEncoding(bytes)) {
    const problem = `${name} is not UTF-8, and does not look like Windows-1252, so its text may be garbled.`;
    warn(new FileFormatWarning(`${problem} Numbers are not affected. Save it as UTF-8.`));
  }
  return decodeText(bytes);
}

function parseText(decoded: string, name: string, options: ReadTableOptions): Table {
  // DOS ends a file with Ctrl-Z, and some copying pads it with zeros.
  let end = decoded.length;
  while (end > 0 && "\0\x1a\r\n".includes(decoded[end - 1]!)) end--;
  const text = `${decoded.slice(0, end)}\n`;
  if (looksLikeEcsv(text)) return parseEcsv(text, name);
  if (/\0[^\0]{0,200}[\cA-\cH]|[\cA-\cH][^\0]{0,200}\0/.test(text))
    throw new FileFormatError(
      `${name} is not a table: it is neither text, FITS nor Parquet. Check the path.`,
    );
  if (looksLikeSourceExtractor(text)) return parseSourceExtractor(text, name);
  return looksLikeIpac(text) ? parseIpac(text, name) : parseDelimited(text, name, options);
}
