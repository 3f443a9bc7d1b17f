/** The most jobs that are open at once. */
export const SLOTS = 8;
const MOST_ARGUMENTS = 24;

/** A slot's states. A job is `TAKEN` by a helper, and `KEPT` by the thread that posted it. */
const [FREE, READY, TAKEN, KEPT, DONE, FAILED] = [0, 1, 2, 3, 4, 5];
/** After the slots' states: the number of jobs ever posted, and the size of the memory that they need. */
const [POSTED, BYTES] = [SLOTS, SLOTS + 1];
/** A slot's numbers: its kernel, its result, how many arguments it has, and those. */
const [KERNEL, RESULT, ARITY, ARGUMENTS] = [0, 1, 2, 3];
const NUMBERS = ARGUMENTS + MOST_ARGUMENTS;
const FLAG_BYTES = 64;

type Kernel = (...parameters: number[]) => number | undefined;

/** Where a thread posts calls of kernels, for itself or its helpers to make. Each has a view of the one buffer. */
export class Board {
  readonly #flags: Int32Array;
  readonly #numbers: Float64Array;
  readonly #names: readonly string[];
  readonly #kernels: readonly Kernel[];

  constructor(
    kernels: object,
    readonly buffer = new SharedArrayBuffer(FLAG_BYTES + 8 * SLOTS * NUMBERS),
  ) {
    this.#flags = new Int32Array(buffer, 0, SLOTS + 2);
    this.#numbers = new Float64Array(buffer, FLAG_BYTES);
    this.#names = Object.keys(kernels);
    this.#kernels = Object.values(kernels) as Kernel[];
  }

  post(slot: number, kernel: string, parameters: readonly number[], memoryBytes: number): void {
    this.#numbers.set([this.#names.indexOf(kernel), NaN, parameters.length, ...parameters], slot * NUMBERS);
    Atomics.store(this.#flags, BYTES, memoryBytes - 1);
    Atomics.store(this.#flags, slot, READY);
    Atomics.add(this.#flags, POSTED, 1);
    Atomics.notify(this.#flags, POSTED, 1);
  }

  /** A posted job's result, or undefined if a helper failed at it. This thread works on any job until then. */
  finish(slot: number): number | undefined {
    for (;;) {
      const state = Atomics.load(this.#flags, slot);
      if (state === DONE) return this.#numbers[slot * NUMBERS + RESULT];
      if (state === FAILED) return undefined;
      const other = this.#claim(slot, KEPT);
      if (other === undefined) Atomics.wait(this.#flags, slot, TAKEN);
      else this.#run(other);
    }
  }

  /** Withdraws what an interrupted caller left, and waits until no helper is writing. */
  clear(): void {
    for (let slot = 0; slot < SLOTS; slot++) {
      while (Atomics.compareExchange(this.#flags, slot, READY, FREE) === TAKEN)
        Atomics.wait(this.#flags, slot, TAKEN);
    }
  }

  /** A helper's whole life. `reach` is given the last address that a job may use. */
  serve(reach: (address: number) => void): never {
    for (let last = 0; ;) {
      const posted = Atomics.load(this.#flags, POSTED);
      const slot = this.#claim(last, TAKEN);
      if (slot === undefined) {
        Atomics.wait(this.#flags, POSTED, posted);
        continue;
      }
      try {
        reach(Atomics.load(this.#flags, BYTES));
        this.#run((last = slot));
      } catch {
        Atomics.store(this.#flags, slot, FAILED);
      }
      Atomics.notify(this.#flags, slot);
    }
  }

  #claim(first: number, state: number): number | undefined {
    for (let k = 0; k < SLOTS; k++) {
      const slot = (first + k) % SLOTS;
      if (Atomics.compareExchange(this.#flags, slot, READY, state) === READY) return slot;
    }
    return undefined;
  }

  #run(slot: number): void {
    const numbers = this.#numbers.subarray(slot * NUMBERS);
    const parameters = numbers.subarray(ARGUMENTS, ARGUMENTS + numbers[ARITY]!);
    numbers[RESULT] = this.#kernels[numbers[KERNEL]!]!(...parameters) ?? NaN;
    Atomics.store(this.#flags, slot, DONE);
  }
}
