import { hash } from "node:crypto";
import { formatDataId, type DataId } from "#core";
import { dataIdKey, projectDataId } from "./data-id.js";
import { DimensionUniverse } from "./dimension-universe.js";

/** A kind of dataset. */
export interface DatasetType {
  /** Letters, digits and underscores; `parent.component` addresses a component. */
  readonly name: string;
  /** What tells its datasets apart. A repository lists the required and implied dimensions too, sorted. */
  readonly dimensions: readonly string[];
  /** The name of its storage class. */
  readonly storageClass: string;
  /** Whether its datasets can be certified for a range of time. */
  readonly isCalibration: boolean;
}

/** The identity of one dataset, which may or may not exist. */
export interface DatasetRef {
  /** A UUID that follows from the type, data ID and run. */
  readonly id: string;
  /** Its type. */
  readonly datasetType: DatasetType;
  /** Both required and implied values. */
  readonly dataId: DataId;
  /** The RUN collection that owns it. */
  readonly run: string;
}

/** A dataset with all that is needed to read it without a database. */
export interface StoredDataset {
  /** Its identity. */
  readonly ref: DatasetRef;
  /** SHA-256 of the stored bytes, in hexadecimal. */
  readonly checksum: string;
  /** The number of stored bytes. */
  readonly size: number;
  /** What fingerprints count it by; by default its checksum and selector. */
  readonly digest: string;
  /** Its file, relative to the repository's folder, with forward slashes. */
  readonly path?: string;
  /** The content of a small dataset, which lives in the registry and has no file. */
  readonly bytes?: Uint8Array;
  /** Which part of a shared file it is, in a form that its storage class understands. */
  readonly selector?: string;
}

interface Identity {
  readonly names: readonly string[];
  readonly identifying: readonly string[];
}

const identities = new WeakMap<readonly string[], Identity>();

/** User-declared dimensions all count as identifying, so that no repository need be asked about them. */
function identityOf(dimensions: readonly string[]): Identity {
  let identity = identities.get(dimensions);
  if (!identity) {
    const builtIn = DimensionUniverse.default;
    const declared = dimensions.filter((name) => !builtIn.has(name));
    const { names, required } = builtIn.conform(dimensions.filter((name) => builtIn.has(name)));
    identity = { names: [...names, ...declared].sort(), identifying: [...required, ...declared].sort() };
    identities.set(dimensions, identity);
  }
  return identity;
}

/** A version 8 UUID (RFC 9562) from the SHA-256 of `text`. */
function uuidOf(text: string): string {
  const hex = hash("sha256", text);
  const variant = ((parseInt(hex.charAt(16), 16) & 0x3) | 0x8).toString(16);
  return [
    hex.slice(0, 8),
    hex.slice(8, 12),
    `8${hex.slice(13, 16)}`,
    variant + hex.slice(17, 20),
    hex.slice(20, 32),
  ].join("-");
}

/** The ref of a dataset in `run`. `dataId` must hold the type's implied values too; others are dropped. */
export function makeDatasetRef(datasetType: DatasetType, dataId: DataId, run: string): DatasetRef {
  const { names, identifying } = identityOf(datasetType.dimensions);
  const id = uuidOf(`${splitComponent(datasetType.name).parent}\0${run}\0${dataIdKey(dataId, identifying)}`);
  return { id, datasetType, dataId: projectDataId(dataId, names), run };
}

/** The two parts of a dataset type name such as `image.wcs`. */
export function splitComponent(name: string): { parent: string; component: string | undefined } {
  const dot = name.indexOf(".");
  return dot < 0
    ? { parent: name, component: undefined }
    : { parent: name.slice(0, dot), component: name.slice(dot + 1) };
}

/** A dataset as error messages name it. */
export function describeRef({ datasetType, dataId, run }: DatasetRef): string {
  return `"${datasetType.name}" ${formatDataId(dataId)} in run "${run}"`;
}
