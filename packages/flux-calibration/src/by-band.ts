import { InputError } from "#core";
import type { Table } from "#image";
import type { QuantumContext, TypedRef } from "#pipeline";

/** Reads a gathering quantum's tables, keyed by their bands in upper case. */
export async function tablesByBand(
  context: QuantumContext,
  refs: readonly TypedRef<Table>[],
): Promise<Map<string, Table>> {
  const tables = new Map<string, Table>();
  for (const ref of refs) {
    const band = String(ref.dataId.band).toUpperCase();
    if (tables.has(band))
      throw new InputError(
        `Two bands differ from ${band} only in letter case. Spell FILTER alike in all files.`,
      );
    tables.set(band, await context.get(ref));
  }
  return tables;
}
