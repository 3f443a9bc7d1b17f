import { expect } from "chai";
import fc from "fast-check";
import {
  DatabaseError,
  IntegrityError,
  sql,
  Timespan,
  TimespanDatabaseRepresentation,
  type Database,
  type Row,
  type Table,
} from "#database";
import { rejectionOf } from "../support/errors.js";
import { describeWithReference } from "../support/files.js";
import { describeOnEachEngine } from "./engines.js";
import { readReference, RELATIONS } from "./reference.js";

const ID = { name: "id", type: "integer", primaryKey: true } as const;
const truthOf = (value: unknown) => (value === null ? null : Boolean(value));
const relationsIn = (row: Row) => RELATIONS.map((relation) => truthOf(row[relation]));

async function tableOf(db: Database, spans: (Timespan | null)[]) {
  const form = db.getTimespanRepresentation();
  const table = await db.declareStaticTables({ create: true }, ({ addTable }) =>
    addTable("spans", { fields: [ID, ...form.makeFieldSpecs(true)] }),
  );
  await db.insert(
    table,
    spans.map((span, id) => form.update(span, undefined, { id })),
  );
  return table;
}

/** The four relations of each stored span `a` with each stored span, or each of `times`, `b`. */
async function relate(db: Database, table: Table, times?: (bigint | null)[]) {
  const form = db.getTimespanRepresentation();
  const timeRows = times?.map((time, id) => ({ id, time }));
  const others = timeRows
    ? db.constantRows([ID, { name: "time", type: "integer" }], timeRows, "b")
    : table.as("b");
  const operand = times ? sql.ref("b.time") : form.fromSelectable("b");
  const span = form.fromSelectable(table.as("a"));
  const rows = await db.query(
    db.engine
      .selectFrom([table.as("a"), others])
      .select([sql.ref<bigint>("a.id").as("a"), sql.ref<bigint>("b.id").as("b")])
      .select(RELATIONS.map((relation) => span[relation](operand).as(relation))),
  );
  const results = new Map(rows.map((row) => [`${row.a} ${row.b}`, relationsIn(row)]));
  return (a: number, b: number) => results.get(`${a} ${b}`);
}

describeOnEachEngine("timespans in SQL", (place) => {
  const time = fc.oneof(fc.bigInt(1n, 6n), fc.bigInt(1n, Timespan.MAX - 2n));
  const span = fc.tuple(fc.option(time), fc.option(time)).map((bounds) => new Timespan(...bounds));
  const spans = [null, Timespan.makeEmpty(), ...fc.sample(span, { seed: 3, numRuns: 60 })];
  const times = [null, Timespan.MIN, Timespan.MAX, ...fc.sample(time, { seed: 4, numRuns: 30 })];

  it("agree with memory on random spans and instants, NULL included", async () => {
    const db = await place.open();
    const table = await tableOf(db, spans);
    for (const [others, found] of [
      [spans, await relate(db, table)],
      [times, await relate(db, table, times)],
    ] as const) {
      for (const [i, a] of spans.entries()) {
        for (const [j, b] of others.entries()) {
          const expected = RELATIONS.map((relation) => (a === null || b === null ? null : a[relation](b)));
          expect(found(i, j), `${a} and ${b}`).to.deep.equal(expected);
        }
      }
    }
  });

  it("round-trip exactly, stored or literal, and give their bounds", async () => {
    const db = await place.open();
    const form = db.getTimespanRepresentation();
    const table = await tableOf(db, spans);
    for (const [id, expected] of spans.entries()) {
      for (const each of [form.fromSelectable(table), form.fromLiteral(expected)]) {
        const [row] = await db.query(
          db.engine
            .selectFrom(table.as("spans"))
            .select(each.flatten("copy"))
            .select([each.isNull().as("null"), each.isEmpty().as("empty")])
            .select([each.lower().as("lower"), each.upper().as("upper")])
            .where(table.column("id"), "=", id),
        );
        expect(form.extract(row as Row, "copy")).to.deep.equal(expected);
        expect([truthOf(row!.null), truthOf(row!.empty)]).to.deep.equal([
          !expected,
          expected?.isEmpty() ?? null,
        ]);
        expect([row!.lower, row!.upper]).to.deep.equal(expected?.nsec ?? [0n, 0n]);
      }
    }
  });

  it("default to NULL if nullable, otherwise to all time or to what is asked", async () => {
    const db = await place.open();
    const form = place.Class.getTimespanRepresentation();
    const given = new Timespan(3n, 4n);
    const fields = [
      ...form.makeFieldSpecs(true, "a"),
      ...form.makeFieldSpecs(false, "b"),
      ...form.makeFieldSpecs(false, "c", { default: given }),
    ];
    const table = await db.declareStaticTables({ create: true }, ({ addTable }) => addTable("t", { fields }));
    await db.insert(table, [{}]);
    const [row] = await db.query(sql<Row>`select * from ${table}`);
    expect(Object.keys(row!)).to.deep.equal(["a", "b", "c"].flatMap((name) => form.getFieldNames(name)));
    expect(["a", "b", "c"].map((name) => form.extract(row!, name))).to.deep.equal([
      null,
      new Timespan(null, null),
      given,
    ]);
  });

  it("pass through an aggregate", async () => {
    const db = await place.open();
    const form = db.getTimespanRepresentation();
    const table = await tableOf(db, [new Timespan(1n, 5n), new Timespan(1n, 5n)]);
    const any = form.fromSelectable(table).applyAnyAggregate((column) => db.applyAnyAggregate(column));
    const rows = await db.query(
      db.engine.selectFrom(table.as("spans")).select([sql`count(*)`.as("n"), ...any.flatten(any.name)]),
    );
    expect(rows.map((row) => form.extract(row))).to.deep.equal([new Timespan(1n, 5n)]);
  });

  it("are kept apart by an exclusion constraint exactly where the representation says so", async () => {
    const db = await place.open();
    const form = db.getTimespanRepresentation();
    const fields = [{ name: "key", type: "string" } as const, ...form.makeFieldSpecs(false)];
    const creation = db.declareStaticTables({ create: true }, ({ addTable }) =>
      addTable("t", { fields, exclusions: [fields.map(({ name }) => name)] }),
    );
    if (!form.hasExclusionConstraint()) {
      expect((await rejectionOf(creation)).message).to.include("exclusion constraint");
      return;
    }
    const row = (key: string, begin: bigint) =>
      form.update(new Timespan(begin, begin + 5n), undefined, { key });
    await db.insert(await creation, [row("a", 1n), row("a", 6n), row("b", 3n)]);
    expect(await rejectionOf(db.insert(await creation, [row("a", 10n)]))).to.be.instanceOf(IntegrityError);
  });

  describeWithReference("against Rubin's data butler", () => {
    it("reproduce every pair and instant", async () => {
      const { reference, spans: named } = readReference();
      const names = [...named.keys()];
      const instants = [...new Set<string>(reference.instants.map((row: { t: string }) => row.t))];
      const db = await place.open();
      const table = await tableOf(db, [...named.values()]);
      const [ofPair, ofInstant] = [await relate(db, table), await relate(db, table, instants.map(BigInt))];
      for (const row of reference.pairs) {
        expect(ofPair(names.indexOf(row.a), names.indexOf(row.b))).to.deep.equal(relationsIn(row));
      }
      for (const row of reference.instants) {
        expect(ofInstant(names.indexOf(row.a), instants.indexOf(row.t))).to.deep.equal(relationsIn(row));
      }
      const form = db.getTimespanRepresentation();
      const stored = await db.query(sql<Row>`select * from ${table} order by id`);
      expect(stored.map((row) => form.extract(row)!.nsec.map(String))).to.deep.equal(
        reference.timespans.map((row: { nsec: string[] }) => row.nsec),
      );
    });
  });
});

describe("the compound representation", () => {
  it("refuses a row in which only one bound is NULL", () => {
    const row = { timespan_begin: 1n, timespan_end: null };
    expect(() => TimespanDatabaseRepresentation.Compound.extract(row)).to.throw(DatabaseError, "only one");
  });
});
