import { randomBytes } from "node:crypto";
import { basename } from "node:path";
import { isTemporaryName } from "#core";
import type { DatasetRef } from "./dataset.js";
import type { Transfer } from "./transfer.js";

/** The folder of a repository that holds the datasets' files. */
export const STORE_FOLDER = "datastore";

/** Where users' files go. No dataset type has a hyphen in its name. */
const FOLDERS: Readonly<Record<Transfer, string>> = {
  copy: `${STORE_FOLDER}/by-content`,
  link: `${STORE_FOLDER}/by-link`,
  direct: `${STORE_FOLDER}/by-pointer`,
};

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

/** With endings such as `.fits.gz`, by which readers tell formats. */
function extensionOf(original: string): string {
  const ending = /(?:\.[a-z]\w{0,9}){1,2}$/.exec(basename(original).toLowerCase())?.[0] ?? "";
  return /\.(gz|fz|bz2)$/.test(ending) ? ending : ending.slice(ending.lastIndexOf("."));
}

/** The path that stands for a user's file. Only copies are shared by content, since an original may change. */
export function transferredPath(transfer: Transfer, checksum: string, original: string): string {
  const folder = `${FOLDERS[transfer]}/${checksum.slice(0, 2)}`;
  if (transfer === "copy") return `${folder}/${checksum}${extensionOf(original)}`;
  const name = `${slug(basename(original))}.${randomBytes(8).toString("hex")}`;
  return `${folder}/${name}${transfer === "link" ? extensionOf(original) : ".json"}`;
}

/** How a dataset's content is held. All that skytask wrote itself counts as a copy. */
export function transferOf({ path = "" }: { readonly path?: string | undefined }): Transfer {
  return (["link", "direct"] as const).find((each) => path.startsWith(`${FOLDERS[each]}/`)) ?? "copy";
}

/** Whether any ingest of the same content may come to own the file. */
export const isSharedPath = (path: string): boolean => path.startsWith(`${FOLDERS.copy}/`);

/** Whether a file in the store has a name that we would give it. No other file is ever deleted. */
export const isOurFile = (name: string): boolean => STORED_NAME.test(name) || isTemporaryName(name);
