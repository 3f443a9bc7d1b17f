import { setImmediate, setTimeout as sleep } from "node:timers/promises";
import { isOutage } from "#database";

interface Request<Item, Result> {
  readonly item: Item;
  readonly resolve: (result: Result) => void;
  readonly reject: (error: unknown) => void;
}

/** Keeps statements small, and lets the first of many items go on before the last are done. */
const MAX_ITEMS = 256;

/**
 * Lets callers share round trips to a database. One batch is under way at a time, and what is added meanwhile
 * makes up the next. A batch that fails is done again item by item, so each caller gets only its own error.
 */
export class Batcher<Item, Result = void> {
  readonly #waiting: Request<Item, Result>[] = [];
  /** What is left of a batch that failed. */
  #suspects: Request<Item, Result>[] = [];
  #isBusy = false;
  #lastStart = -Infinity;

  /**
   * `work` must bear repeating, and may give a function that looks up each item's result. Batches that are not full
   * start at least `intervalMs` apart, so that a steady trickle is gathered too.
   */
  constructor(
    private readonly work: (items: readonly Item[]) => Promise<(item: Item) => Result> | Promise<void>,
    private readonly intervalMs = 0,
  ) {}

  add(item: Item): Promise<Result> {
    return new Promise((resolve, reject) => {
      this.#waiting.push({ item, resolve, reject });
      if (!this.#isBusy) void this.#drain();
    });
  }

  async #drain(): Promise<void> {
    this.#isBusy = true;
    while (this.#waiting.length > 0) {
      const wait = this.#lastStart + this.intervalMs - performance.now();
      await (wait > 0 && this.#waiting.length < MAX_ITEMS ? sleep(wait) : setImmediate());
      this.#lastStart = performance.now();
      await this.#serve(this.#waiting.splice(0, MAX_ITEMS));
      while (this.#suspects.length > 0) await this.#serve(this.#suspects.splice(0, 1));
    }
    this.#isBusy = false;
  }

  async #serve(batch: readonly Request<Item, Result>[]): Promise<void> {
    try {
      const resultOf = await this.work(batch.map(({ item }) => item));
      for (const { item, resolve } of batch) resolve(resultOf?.(item) as Result);
    } catch (error) {
      // A server that has been waited for in vain is not waited for again by each.
      if (isOutage(error))
        for (const { reject } of [...batch, ...this.#suspects.splice(0), ...this.#waiting.splice(0)])
          reject(error);
      else if (batch.length === 1) batch[0]!.reject(error);
      else this.#suspects = [...batch];
    }
  }
}
