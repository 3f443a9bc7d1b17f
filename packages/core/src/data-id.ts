/** Says which data are meant, by a value for each dimension: `{ instrument: "EMMI", exposure: 7 }`. */
export type DataId = Readonly<Record<string, string | number | bigint>>;

/** A data ID as it reads in messages: `{instrument: EMMI, exposure: 7}`. */
export function formatDataId(dataId: DataId): string {
  const pairs = Object.entries(dataId).map(([dimension, value]) => `${dimension}: ${String(value)}`);
  return `{${pairs.join(", ")}}`;
}
