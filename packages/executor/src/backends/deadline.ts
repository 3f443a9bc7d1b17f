/** The largest delay that a timer takes, in milliseconds. */
const MAX_DELAY = 2 ** 31 - 1;

/** Ends one attempt at a quantum: when the run is stopped, or when its time is up. */
export class Deadline {
  hasPassed = false;
  readonly #controller = new AbortController();
  readonly #stop = (): void => this.#controller.abort();
  #timer: NodeJS.Timeout | undefined;

  constructor(private readonly runSignal: AbortSignal) {
    if (runSignal.aborted) this.#stop();
    runSignal.addEventListener("abort", this.#stop);
  }

  get signal(): AbortSignal {
    return this.#controller.signal;
  }

  start(seconds: number | undefined): void {
    if (seconds === undefined) return;
    this.#timer = setTimeout(
      () => {
        this.hasPassed = true;
        this.#stop();
      },
      Math.min(seconds * 1000, MAX_DELAY),
    );
  }

  clear(): void {
    clearTimeout(this.#timer);
    this.runSignal.removeEventListener("abort", this.#stop);
  }
}
