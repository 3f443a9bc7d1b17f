import { setTimeout } from "node:timers/promises";
import type { Butler, DatasetRef, StoredDataset, Tracer } from "#butler";
import { groupBy } from "#core";
import { DataNames } from "../names.js";
import { Destination, type TypedFile } from "./destination.js";
import { exportableTypes, placeOf } from "./export.js";
import type { ExportOptions } from "./options.js";
import { takesStamp } from "./stamp.js";

/** Each batch reads the run's history anew, so it is followed by a pause this many times as long as that took. */
const PAUSE_FACTOR = 20;
/** Lets quick quanta share a batch. */
const MIN_PAUSE_MS = 100;
/** A task that computes in this thread can make the reading seem to have taken any time. */
const MAX_PAUSE_MS = 10_000;

/** What the folder will be like if the run goes well. */
interface Outlook {
  readonly destination: Destination;
  readonly names: DataNames;
  /** The ids of the planned datasets whose files depend on no other. */
  readonly ready: ReadonlySet<string>;
}

const typeOf = ({ datasetType }: DatasetRef): string => datasetType.name;

async function outlookOf(
  butler: Butler,
  planned: readonly DatasetRef[],
  options: ExportOptions,
): Promise<Outlook> {
  const destination = new Destination(butler, options);
  let refs = [...planned];
  for (const { name } of await exportableTypes(butler, options.only))
    refs = refs.concat(await butler.queryDatasets(name, { collections: options.collections }));
  const names = await DataNames.load(
    butler,
    refs.map(({ dataId }) => dataId),
  );
  const ready = new Set<string>();
  for (const [type, ofType] of groupBy(refs, typeOf)) {
    if (!destination.wants(type) || !destination.hasPlainFiles(type)) continue;
    for (const namesakes of groupBy(ofType, ({ dataId }) => names.stem(dataId).toLowerCase()).values())
      if (new Set(namesakes.map(placeOf)).size === 1) ready.add(namesakes[0]!.id);
  }
  return { destination, names, ready };
}

/**
 * Exports a run's results while it goes on. This is only a head start: `exportCollection` must follow, which writes
 * the files that are made of several datasets, removes those that are gone, and meets again whatever went wrong here.
 * @internal
 */
export class RunningExport {
  readonly #waiting: DatasetRef[] = [];
  readonly #ending = new AbortController();
  #outlook: Promise<Outlook> | undefined;
  #work: Promise<void> | undefined;

  constructor(
    private readonly butler: Butler,
    /** All that the run is to write. */
    private readonly planned: readonly DatasetRef[],
    private readonly options: () => Promise<ExportOptions>,
  ) {}

  /** Takes results that have just been recorded. */
  add(refs: readonly DatasetRef[]): void {
    for (const ref of refs) this.#waiting.push(ref);
    if (refs.length > 0) this.#work ??= this.#drain().catch(() => this.#ending.abort());
  }

  /** Begins no more batches, and waits for the one that is under way. */
  async stop(): Promise<void> {
    this.#ending.abort();
    await this.#work;
  }

  async #drain(): Promise<void> {
    const { butler } = this;
    const { signal } = this.#ending;
    this.#outlook ??= this.options().then((options) => outlookOf(butler, this.planned, options));
    const { destination, names, ready } = await this.#outlook;
    while (this.#waiting.length > 0 && !signal.aborted) {
      const datasets = await butler.getStored(this.#waiting.splice(0).filter(({ id }) => ready.has(id)));
      let files: TypedFile[] = [];
      for (const [type, ofType] of groupBy(datasets, ({ ref }) => typeOf(ref)))
        files = files.concat(await destination.plan(type, ofType, names));
      const { tracer, milliseconds } = await this.#tracerFor(
        files.find(({ path }) => takesStamp(path))?.sources ?? [],
      );
      const pause = Math.min(Math.max(PAUSE_FACTOR * milliseconds, MIN_PAUSE_MS), MAX_PAUSE_MS);
      await destination.update(files, tracer);
      await setTimeout(pause, undefined, { signal });
    }
    this.#work = undefined;
  }

  async #tracerFor(datasets: readonly StoredDataset[]): Promise<{ tracer: Tracer; milliseconds: number }> {
    const [tracer, start] = [this.butler.tracer(), performance.now()];
    await tracer.lineageOf(datasets);
    return { tracer, milliseconds: performance.now() - start };
  }
}
