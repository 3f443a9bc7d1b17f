import { join, resolve } from "node:path";
import type { Butler, Serialized, StoredDataset, Tracer } from "#butler";
import {
  buildDigest,
  digestOf,
  encodeJson,
  FILES_AT_ONCE,
  InputError,
  limitConcurrency,
  mapConcurrently,
} from "#core";
import type { TableFormat } from "#io";
import type { DataNames } from "../names.js";
import type { Exporter } from "../plugin.js";
import { Mirror, type Original, type Pieces } from "./mirror.js";
import type { ExportOptions } from "./options.js";
import { planFiles, storageOf, type PlannedFile } from "./planned-files.js";
import { stamped, stampOf, takesStamp } from "./stamp.js";

/** A file that is made from more than this may take much memory, so only a few are made at once. */
const HEAVY_BYTES = 2 ** 20;
const HEAVY_AT_ONCE = 4;

export interface TypedFile extends PlannedFile {
  readonly type: string;
}

/** A file is `omitted` if it is not wanted now, or what it stood for is gone. */
type Ending = "current" | "obstructed" | "omitted";

export const piecesOf = (content: Serialized | string | Original): Pieces | Original =>
  typeof content === "string" ? [Buffer.from(content)] : content instanceof Uint8Array ? [content] : content;

/** Whether one of these has been replaced by another run, and pruned, since it was looked up. */
function wasPruned(butler: Butler, sources: readonly StoredDataset[]): Promise<boolean> {
  return butler.getStored(sources.map(({ ref }) => ref)).then(
    () => false,
    (error: unknown) => error instanceof InputError,
  );
}

/** The journal tells the files that a plug-in named from those with default names. */
const pluginOwner = (type: string): string => `${type} by plug-in`;

/** The folder of an export, with the options that say what may be written into it. */
export class Destination {
  readonly #mirror: Mirror;
  readonly #kept: ReadonlySet<string>;
  readonly #exporters: ReadonlyMap<string, Exporter>;
  readonly #tableFormat: TableFormat;

  constructor(
    private readonly butler: Butler,
    private readonly options: ExportOptions,
  ) {
    const { out, keep, plugins = [], tableFormat = "ecsv" } = options;
    this.#mirror = new Mirror(out);
    this.#kept = new Set(keep?.map((path) => resolve(path)));
    this.#exporters = new Map(plugins.flatMap((plugin) => Object.entries(plugin.exporters ?? {})));
    this.#tableFormat = tableFormat;
  }

  /** Whether each dataset of a type is a file of its own, whatever the others are. */
  hasPlainFiles(type: string): boolean {
    return !this.#exporters.has(type) && this.#mirror.pathsOf(pluginOwner(type)).length === 0;
  }

  /** Without the code that named a type's files, we cannot tell which are current. */
  async isForeign(type: string, [first]: readonly StoredDataset[]): Promise<boolean> {
    if (!first || this.#exporters.has(type)) return false;
    return !this.hasPlainFiles(type) || (this.#mirror.pathsOf(type).length > 0 && !(await storageOf(first)));
  }

  async plan(type: string, datasets: readonly StoredDataset[], names: DataNames): Promise<TypedFile[]> {
    if (!this.wants(type) && this.#pathsOf(type).length === 0) return [];
    const how = { names, tableFormat: this.#tableFormat, exporter: this.#exporters.get(type) };
    return (await planFiles(this.butler, datasets, how)).map((file) => ({ ...file, type }));
  }

  wants(type: string): boolean {
    const { signal, only } = this.options;
    return !signal?.aborted && (only?.has(type) ?? true);
  }

  /** Removes the files of a type but these. */
  async removeOthers(type: string, files: readonly PlannedFile[]): Promise<void> {
    const wanted = new Set(files.map(({ path }) => path));
    for (const path of this.#pathsOf(type))
      if (!wanted.has(path) && !this.#isKept(path)) await this.#mirror.remove(path);
  }

  /** Brings files up to date, several at a time. */
  update(files: readonly TypedFile[], tracer: Tracer): Promise<Ending[]> {
    const inTurn = limitConcurrency(HEAVY_AT_ONCE);
    const updateUnlessPruned = (file: TypedFile): Promise<Ending> =>
      this.#update(file, tracer).catch(async (error: unknown): Promise<Ending> => {
        if (!(await wasPruned(this.butler, file.sources))) throw error;
        await this.#mirror.remove(file.path);
        return "omitted";
      });
    return mapConcurrently(files, FILES_AT_ONCE, (file) =>
      file.sources.reduce((sum, { size }) => sum + size, 0) > HEAVY_BYTES
        ? inTurn(() => updateUnlessPruned(file))
        : updateUnlessPruned(file),
    );
  }

  /** A file's path with the folder's. */
  locate({ path }: PlannedFile): string {
    return join(this.options.out, path);
  }

  async #update(file: TypedFile, tracer: Tracer): Promise<Ending> {
    const { type, path, sources } = file;
    if (this.#isKept(path)) return "omitted";
    const stamp = takesStamp(path) ? stampOf(await tracer.lineageOf(sources)) : [];
    const origins = sources.map(({ ref, digest }) => ({ type, dataId: encodeJson(ref.dataId), digest }));
    const source = digestOf([
      buildDigest(),
      ...stamp,
      ...origins.map(({ digest }) => digest),
      ...sources.map(({ checksum, selector }) => checksum + (selector ?? "")),
    ]);
    if (await this.#mirror.isCurrent(path, source)) return "current";
    if (!this.wants(type)) {
      await this.#mirror.remove(path);
      return "omitted";
    }
    const owner = this.#exporters.has(type) ? pluginOwner(type) : type;
    const content = stamped(path, piecesOf(await file.content()), stamp);
    return (await this.#mirror.write(path, owner, source, content, origins)) ? "current" : "obstructed";
  }

  #pathsOf(type: string): string[] {
    return [type, pluginOwner(type)].flatMap((owner) => this.#mirror.pathsOf(owner));
  }

  #isKept(path: string): boolean {
    return this.#kept.has(resolve(this.options.out, path));
  }
}
