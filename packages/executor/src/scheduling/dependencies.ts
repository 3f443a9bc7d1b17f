import type { StoredDataset } from "#butler";
import type { Plan, PlannedDataset, PlannedQuantum } from "#pipeline";
import { matchOutputs } from "./forecast.js";

/** A quantum's inputs once all its producers have ended. */
export interface Supply {
  readonly inputs: Record<string, StoredDataset[]>;
  /** Datasets that `partial` connections lack because their producers failed. */
  readonly failedInputs: number;
  /** Whether a failure upstream keeps it from running. */
  readonly isBlocked: boolean;
}

export function producersOf({ inputs }: PlannedQuantum): Set<PlannedQuantum> {
  return new Set(
    Object.values(inputs).flatMap((list) => list.flatMap(({ producer }) => producer?.quantum ?? [])),
  );
}

/** Which quanta of a plan have ended, what they wrote, and which are thereby free to start. */
export class Dependencies {
  readonly #consumers = new Map<PlannedQuantum, PlannedQuantum[]>();
  readonly #waitingFor = new Map<PlannedQuantum, number>();
  readonly #failed = new Set<PlannedQuantum>();
  readonly #written = new Map<PlannedDataset, StoredDataset>();

  constructor(private readonly plan: Plan) {
    const quanta = [...plan.quanta.values()].flat();
    for (const quantum of quanta) this.#consumers.set(quantum, []);
    for (const quantum of quanta) {
      const producers = producersOf(quantum);
      this.#waitingFor.set(quantum, producers.size);
      for (const producer of producers) this.#consumers.get(producer)!.push(quantum);
    }
  }

  isFree(quantum: PlannedQuantum): boolean {
    return this.#waitingFor.get(quantum) === 0;
  }

  provide(planned: PlannedDataset, stored: StoredDataset): void {
    this.#written.set(planned, stored);
  }

  readonly exists = (input: PlannedDataset): boolean =>
    input.stored !== undefined || this.#written.has(input);

  /** Notes what a quantum wrote, or with undefined that it failed. Returns the quanta that this frees. */
  end(quantum: PlannedQuantum, datasets: readonly StoredDataset[] | undefined): PlannedQuantum[] {
    if (!datasets) this.#failed.add(quantum);
    for (const [planned, stored] of matchOutputs(quantum, datasets ?? [])) {
      // Small datasets carry their content, so only those that something reads are held on to.
      if (stored && this.plan.graph.datasetTypes.get(planned.ref.datasetType.name)!.consumers.length > 0)
        this.provide(planned, stored);
    }
    return this.#consumers.get(quantum)!.filter((consumer) => {
      this.#waitingFor.set(consumer, this.#waitingFor.get(consumer)! - 1);
      return this.isFree(consumer);
    });
  }

  supplyOf({ task, inputs: planned }: PlannedQuantum): Supply {
    const inputs: Supply["inputs"] = {};
    let [failedInputs, isBlocked] = [0, false];
    for (const { connection, partial, minimum } of task.inputs) {
      const found = planned[connection]!.flatMap((input) => input.stored ?? this.#written.get(input) ?? []);
      const failed = planned[connection]!.filter(
        ({ producer }) => producer && this.#failed.has(producer.quantum),
      ).length;
      inputs[connection] = found;
      failedInputs += failed;
      isBlocked ||= failed > 0 && (!partial || found.length < minimum);
    }
    return { inputs, failedInputs, isBlocked };
  }
}
