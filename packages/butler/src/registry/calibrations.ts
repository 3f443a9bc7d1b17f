import { formatDataId, groupBy, InputError, type DataId } from "#core";
import { sql, Timespan, type Row } from "#database";
import { compareDataIds } from "../data-id.js";
import type { DatasetRef, DatasetType } from "../dataset.js";
import { ConflictingDefinitionError } from "../errors.js";
import type { Certification } from "../types.js";
import type { CollectionRegistry } from "./collections.js";
import type { DatasetQueries } from "./dataset-queries.js";
import { DatasetSelect } from "./dataset-select.js";
import type { DatasetTypes, RegisteredType } from "./dataset-types.js";
import type { Recorder } from "./recorder.js";
import type { DimensionRecords } from "./records.js";
import type { Schema } from "./schema.js";
import { write } from "./support.js";

function checkIsCalibration({ type }: RegisteredType): void {
  if (type.isCalibration) return;
  throw new InputError(
    `Dataset type "${type.name}" is not a calibration. Use one registered with isCalibration.`,
  );
}

/** The ranges of validity. Changes lock the table, so that what they have checked stays true. */
export class Calibrations {
  constructor(
    private readonly schema: Schema,
    private readonly types: DatasetTypes,
    private readonly collections: CollectionRegistry,
    private readonly records: DimensionRecords,
    private readonly queries: DatasetQueries,
    private readonly recorder: Recorder,
  ) {}

  async certify(collection: string, refs: readonly DatasetRef[], timespan: Timespan): Promise<void> {
    if (!(timespan instanceof Timespan) || timespan.isEmpty()) {
      throw new InputError("A range of validity must be a Timespan that begins before it ends.");
    }
    const { db, tables } = this.schema;
    const change = async (): Promise<void> => {
      const { id } = await this.collections.get(collection, "CALIBRATION");
      const pairs = await this.types.pair(refs, (ref) => ref.datasetType);
      for (const [registered, group] of groupBy(pairs, ([, type]) => type)) {
        checkIsCalibration(registered);
        const dataIds = group.map(([ref]) => ref.dataId);
        await this.#refuseOverlaps(collection, id, registered, dataIds, timespan);
      }
      await this.queries.stored(refs);
      const rows = await this.recorder.memberRows(
        id,
        refs,
        await this.collections.getAll(refs.map(({ run }) => run)),
      );
      await db.insert(
        tables.calibration,
        rows.map((row) => db.getTimespanRepresentation().update(timespan, undefined, row)),
      );
    };
    await write(db, change, { lock: [tables.calibration] });
  }

  async decertify(
    collection: string,
    type: string | DatasetType,
    timespan: Timespan,
    dataIds?: readonly DataId[],
  ): Promise<void> {
    const { db, tables } = this.schema;
    const timespans = db.getTimespanRepresentation();
    const change = async (): Promise<void> => {
      const { id } = await this.collections.get(collection, "CALIBRATION");
      const registered = await this.types.get(type);
      checkIsCalibration(registered);
      const keys: string[] = [];
      for (const dataId of dataIds ?? []) {
        keys.push(registered.keyOf((await this.records.expand(dataId, registered.type.dimensions)).dataId));
      }
      const rows = await this.#overlapping(id, registered, timespan, dataIds && keys);
      const remains = rows.flatMap(({ id: _id, ...row }) => {
        const pieces = timespans.extract(row)!.difference(timespan);
        return pieces.map((piece) => timespans.update(piece, undefined, { ...row }));
      });
      await db.delete(tables.calibration, ["id"], rows);
      await db.insert(tables.calibration, remains);
    };
    await write(db, change, { lock: [tables.calibration] });
  }

  async list(collection: string, type: string | DatasetType): Promise<Certification[]> {
    const { id } = await this.collections.get(collection, "CALIBRATION");
    const timespans = this.schema.db.getTimespanRepresentation();
    const results = await new DatasetSelect(this.schema, await this.types.get(type), "CALIBRATION", [
      id,
    ]).fetch(
      {
        columns: timespans
          .getFieldNames()
          .map((name) => `, m.${name}`)
          .join(""),
        read: (ref, row) => ({ ref, timespan: timespans.extract(row)! }),
      },
      sql`order by ${timespans.fromSelectable("m").lower()}`,
    );
    return results.map(({ value }) => value).sort((a, b) => compareDataIds(a.ref.dataId, b.ref.dataId));
  }

  async #refuseOverlaps(
    collection: string,
    collectionId: bigint,
    registered: RegisteredType,
    dataIds: readonly DataId[],
    timespan: Timespan,
  ): Promise<void> {
    const byKey = groupBy(dataIds, (dataId) => registered.keyOf(dataId));
    const subject = ([dataId]: readonly DataId[]): string =>
      `"${registered.type.name}" for ${formatDataId(dataId!)}`;
    const repeated = [...byKey.values()].find((group) => group.length > 1);
    if (repeated) {
      throw new ConflictingDefinitionError(
        `More than one ${subject(repeated)} would be valid at once. Certify one.`,
      );
    }
    const [clash] = await this.#overlapping(collectionId, registered, timespan, [...byKey.keys()]);
    if (!clash) return;
    const taken = this.schema.db.getTimespanRepresentation().extract(clash)!;
    throw new ConflictingDefinitionError(
      `Collection "${collection}" already has a ${subject(byKey.get(clash.data_key as string)!)} valid during ` +
        `${String(taken)}, which overlaps ${String(timespan)} (TAI). Decertify that time first.`,
    );
  }

  #overlapping(
    collectionId: bigint,
    { id }: RegisteredType,
    timespan: Timespan,
    keys?: string[],
  ): Promise<Row[]> {
    const { db, tables } = this.schema;
    const timespans = db.getTimespanRepresentation();
    return db.query(
      sql<Row>`select * from ${tables.calibration} as m where collection_id = ${collectionId} and type_id = ${id}
        and ${timespans.fromSelectable("m").overlaps(timespans.fromLiteral(timespan))}
        and ${keys ? db.isAmong(sql`data_key`, "string", keys) : sql`true`}`,
    );
  }
}
