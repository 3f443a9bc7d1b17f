import {
  dataIdKey,
  type Butler,
  type DimensionRecord,
  type DimensionUniverse,
  type StoredDataset,
} from "#butler";
import type { DataId } from "#core";
import type { DatasetHandle } from "./plugin.js";

const MAX_NAME_BYTES = 150;
const LEADING = ["exposure", "visit", "target", "band"];

/** Text as one part of a path that is safe on any system: no separator, no leading dot, no device name. */
export function safeName(text: string): string {
  const plain = text
    .normalize("NFC")
    .replaceAll(/[^\p{L}\p{N}._+-]+/gu, "_")
    .replaceAll(/^\.|\.$/g, "_");
  const short = Buffer.from(plain)
    .subarray(0, MAX_NAME_BYTES)
    .toString()
    .replace(/\uFFFD+$/, "");
  return /^(con|prn|aux|nul|com\d|lpt\d)?(\.|$)/i.test(short) ? `_${short}` : short;
}

/**
 * Puts data IDs into words, from a repository's dimension records.
 * @internal
 */
export class DataNames {
  /** By all the dimensions of a data ID. */
  readonly #distinguishing = new Map<string, string[]>();

  private constructor(
    private readonly butler: Butler,
    private readonly records: ReadonlyMap<string, ReadonlyMap<string, DimensionRecord>>,
    /** The exposures and visits that have several detectors. */
    private readonly mosaics: ReadonlySet<string>,
  ) {}

  /**
   * Loads the records of `dimensions`, by default those of `dataIds`. A detector is named only where `dataIds`
   * hold several of one exposure.
   */
  static async load(
    butler: Butler,
    dataIds: readonly DataId[],
    dimensions?: readonly string[],
  ): Promise<DataNames> {
    const used = new Set(dimensions);
    if (!dimensions) for (const dataId of dataIds) for (const name in dataId) used.add(name);
    const records = new Map<string, Map<string, DimensionRecord>>();
    for (const name of butler.dimensions.conform([...used]).names) {
      const { key, requires } = butler.dimensions.get(name);
      const rows = await butler.queryDimensionRecords(name);
      records.set(name, new Map(rows.map((row) => [dataIdKey(row as DataId, [...requires, key]), row])));
    }
    const firstDetectors = new Map<string, unknown>();
    const mosaics = new Set<string>();
    for (const dataId of dataIds) {
      if (!("detector" in dataId)) continue;
      const key = observationOf(dataId);
      if ((firstDetectors.get(key) ?? dataId.detector) !== dataId.detector) mosaics.add(key);
      firstDetectors.set(key, dataId.detector);
    }
    return new DataNames(butler, records, mosaics);
  }

  /** The record of one of a data ID's dimensions. */
  record(dimension: string, dataId: DataId): DimensionRecord | undefined {
    if (!(dimension in dataId)) return undefined;
    return this.records
      .get(dimension)
      ?.get(dataIdKey(dataId, [...this.butler.dimensions.get(dimension).requires, dimension]));
  }

  /** A data ID in words, such as `mosaic.fits detector 2`; empty if it has no dimensions. */
  title(dataId: DataId): string {
    return this.#parts(dataId)
      .map(([dimension, text]) => (/^-?\d+$/.test(text) ? `${dimension} ${text}` : text))
      .join(" ");
  }

  /** A data ID as the stem of a file name, such as `mosaic_det2`; empty if it has no dimensions. */
  stem(dataId: DataId): string {
    const parts = this.#parts(dataId).map(([dimension, text]) =>
      /^-?\d+$/.test(text)
        ? (dimension === "detector" ? "det" : dimension) + text
        : text.replace(/\.(fits?|fts)(\.(gz|fz|bz2))?$/i, ""),
    );
    return parts.length === 0 ? "" : safeName(parts.join("_"));
  }

  /** A dataset with its names and records. */
  handle(stored: StoredDataset): DatasetHandle {
    const { ref } = stored;
    return {
      ref,
      stem: this.stem(ref.dataId) || ref.datasetType.name,
      title: this.title(ref.dataId) || ref.datasetType.name,
      record: (dimension) => this.record(dimension, ref.dataId),
      read: (storageClass, options) => this.butler.datastore.read(stored, { ...options, storageClass }),
    };
  }

  #parts(dataId: DataId): [dimension: string, text: string][] {
    const isLone = ("exposure" in dataId || "visit" in dataId) && !this.mosaics.has(observationOf(dataId));
    const key = Object.keys(dataId).join();
    if (!this.#distinguishing.has(key))
      this.#distinguishing.set(key, distinguishing(this.butler.dimensions, dataId));
    return this.#distinguishing
      .get(key)!
      .filter((dimension) => !(dimension === "detector" && isLone))
      .map((dimension) => {
        const record = this.record(dimension, dataId);
        const name = record?.obs_id ?? record?.full_name ?? record?.name;
        return [dimension, typeof name === "string" ? name : String(dataId[dimension])];
      });
  }
}

const observationOf = ({ instrument, exposure, visit }: DataId): string =>
  `${String(instrument)} ${String(exposure ?? visit)}`;

function distinguishing(universe: DimensionUniverse, dataId: DataId): string[] {
  const rank = (name: string): number => (LEADING.includes(name) ? LEADING.indexOf(name) : LEADING.length);
  return universe
    .minimal(Object.keys(dataId).filter((name) => universe.has(name)))
    .sort((a, b) => rank(a) - rank(b));
}
