import { dataIdKey, type Butler, type DatasetRef, type StoredDataset } from "#butler";
import { decodeJson } from "#core";
import type { Plan, PlannedDataset, PlannedQuantum } from "#pipeline";
import { Batcher } from "../batcher.js";
import type { QuantumNotes } from "../quantum/job.js";
import type { Fingerprints } from "./fingerprints.js";

/** A quantum that has succeeded before, and whose outputs still exist. */
export interface Precedent extends QuantumNotes {
  readonly fingerprint: string;
  readonly datasets: readonly StoredDataset[];
}

const placeOf = ({ datasetType, dataId }: DatasetRef): string =>
  `${datasetType.name} ${dataIdKey(dataId, datasetType.dimensions)}`;

/** Pairs each predicted output of a quantum with the dataset that was written for it, if any. */
export function matchOutputs(
  { outputs }: PlannedQuantum,
  datasets: readonly StoredDataset[],
): [PlannedDataset, StoredDataset | undefined][] {
  const byPlace = new Map(datasets.map((stored) => [placeOf(stored.ref), stored]));
  return Object.values(outputs)
    .flat()
    .map((planned) => [planned, byPlace.get(placeOf(planned.ref))]);
}

export async function findPrecedents(
  butler: Butler,
  fingerprints: readonly string[],
): Promise<Map<string, Precedent>> {
  const found = await butler.findQuanta(fingerprints);
  return new Map(
    Array.from(found, ([fingerprint, { summary, outputs }]) => [
      fingerprint,
      { ...(decodeJson(summary) as QuantumNotes), fingerprint, datasets: outputs },
    ]),
  );
}

/** Looks up one fingerprint for each caller, and many in one round trip. */
export function precedentFinder(butler: Butler): Batcher<string, Precedent | undefined> {
  return new Batcher(async (fingerprints) => {
    const found = await findPrecedents(butler, fingerprints);
    return (fingerprint) => found.get(fingerprint);
  });
}

/** The quanta that can be reused, if those that must be computed write all that is predicted of them. */
export async function forecast(
  plan: Plan,
  fingerprints: Fingerprints,
  butler: Butler,
): Promise<Map<PlannedQuantum, Precedent>> {
  const reusable = new Map<PlannedQuantum, Precedent>();
  const unwritten = new Set<PlannedDataset>();
  const exists = (input: PlannedDataset): boolean => !unwritten.has(input);
  for (const quanta of plan.quanta.values()) {
    const taken = quanta.map((quantum) => fingerprints.take(quantum, exists));
    const precedents = await findPrecedents(butler, taken);
    for (const [index, quantum] of quanta.entries()) {
      const precedent = precedents.get(taken[index]!);
      if (!precedent) continue;
      reusable.set(quantum, precedent);
      for (const [planned, stored] of matchOutputs(quantum, precedent.datasets))
        if (!stored) unwritten.add(planned);
    }
  }
  return reusable;
}
