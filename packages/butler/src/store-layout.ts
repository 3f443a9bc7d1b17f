import { randomBytes } from "node:crypto";
import { basename } from "node:path";
import { isTemporaryName } from "#core";
import type { DatasetRef } from "./dataset.js";

/** The folder of a repository that holds the datasets' files. */
export const STORE_FOLDER = "datastore";

/** No dataset type has a hyphen in its name. */
const SHARED_FOLDER = `${STORE_FOLDER}/by-content`;

const STORED_NAME = /^(?:[\w-]*\.[0-9a-f]{16}|[0-9a-f]{64})(?:\.\w+)*$/;

const slug = (text: string): string => text.replaceAll(/\W+/g, "-").slice(0, 80);

/**
 * A path that no other write gets, so that a second writer of one dataset cannot harm the first's file.
 * The data ID in it is only a help to people who look into the folder.
 */
export function uniquePath({ datasetType, dataId, id }: DatasetRef, extension: string): string {
  const name = `${slug(Object.values(dataId).join("_"))}.${randomBytes(8).toString("hex")}.${extension}`;
  return [STORE_FOLDER, slug(datasetType.name), slug(id.slice(0, 2)), name.replace(/^\./, "data.")].join("/");
}

/** The path of a copy of a user's file. It keeps endings such as `.fits.gz`, by which readers tell formats. */
export function sharedPath(checksum: string, original: string): string {
  const ending = /(?:\.[a-z]\w{0,9}){1,2}$/.exec(basename(original).toLowerCase())?.[0] ?? "";
  const extension = /\.(gz|fz|bz2)$/.test(ending) ? ending : ending.slice(ending.lastIndexOf("."));
  return `${SHARED_FOLDER}/${checksum.slice(0, 2)}/${checksum}${extension}`;
}

/** Whether several datasets may own the file. */
export const isSharedPath = (path: string): boolean => path.startsWith(`${SHARED_FOLDER}/`);

/** Whether a file in the store has a name that we would give it. No other file is ever deleted. */
export const isOurFile = (name: string): boolean => STORED_NAME.test(name) || isTemporaryName(name);
