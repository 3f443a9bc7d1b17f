import { expect } from "chai";
import {
  DatabaseConflictError,
  DatabaseError,
  IntegrityError,
  ReadOnlyDatabaseError,
  SchemaAlreadyDefinedError,
  sql,
  type Database,
  type Row,
  type StaticTablesContext,
  type Table,
  type TableSpec,
} from "#database";
import { rejectionOf } from "../support/errors.js";
import { describeOnEachEngine } from "./engines.js";

const STAR: TableSpec = {
  fields: [
    { name: "name", type: "string", length: 8, primaryKey: true },
    { name: "code", type: "integer" },
    { name: "mag", type: "float", default: 99.5 },
  ],
  unique: [["code"]],
  indexes: [["mag"]],
};

const NOTE: TableSpec = {
  fields: [
    { name: "id", type: "integer", primaryKey: true, autoincrement: true },
    { name: "origin", type: "integer", primaryKey: true },
    { name: "star", type: "string" },
    { name: "seen", type: "boolean" },
    { name: "image", type: "bytes" },
  ],
  foreignKeys: [{ table: "star", source: ["star"], target: ["name"], onDelete: "cascade" }],
};

// The referring table comes first, so creation has to reorder them.
const declare = ({ addTable }: StaticTablesContext) => ({
  note: addTable("note", NOTE),
  star: addTable("star", STAR),
});

describeOnEachEngine("a database", (place) => {
  let db: Database;
  let star: Table;
  let note: Table;
  const rowsOf = (table: Table, from = db) => from.query(sql<Row>`select * from ${table} order by 1`);
  const names = async (from = db) => (await rowsOf(star, from)).map((row) => row.name);
  const add = (name: string, to = db) => to.insert(star, [{ name }]);
  const fail = () => Promise.reject(new Error("planned"));

  beforeEach(async () => {
    db = await place.open({ origin: 7 });
    ({ star, note } = await db.declareStaticTables({ create: true }, declare));
  });

  describe("tables", () => {
    it("are not created twice", async () => {
      const again = (await place.open()).declareStaticTables({ create: true }, declare);
      expect(await rejectionOf(again)).to.be.instanceOf(SchemaAlreadyDefinedError);
    });

    it("are found only with the same columns, and only after the static ones are declared", async () => {
      expect(await db.getExistingTable("star", STAR)).to.deep.equal(star);
      expect(await db.getExistingTable("planet", STAR)).to.equal(null);
      expect(await rejectionOf(db.getExistingTable("star", NOTE))).to.be.instanceOf(DatabaseConflictError);
      const early = (await place.open()).getExistingTable("star", STAR);
      expect((await rejectionOf(early)).message).to.include("declareStaticTables");
    });

    it("conflict with a description that gives a column another type", async () => {
      for (const { name } of STAR.fields) {
        for (const type of ["string", "integer", "float", "boolean", "bytes"] as const) {
          const fields = STAR.fields.map((field) => (field.name === name ? { ...field, type } : field));
          const isConflict = await db.getExistingTable("star", { fields }).then(
            () => false,
            (error: unknown) => error instanceof DatabaseConflictError,
          );
          expect(isConflict).to.equal(star.field(name).type !== type);
        }
      }
    });

    it("can be created by several connections at once, under any name", async () => {
      const name = `a "table"; drop table star; -- ${"é".repeat(60)}`;
      const tables = await Promise.all([1, 2, 3].map(() => db.clone().ensureTableExists(name, STAR)));
      await db.insert(tables[0]!, [{ name: "Vega" }]);
      expect(await rowsOf(tables[2]!)).to.have.length(1);
      expect(await db.getExistingTable(name, STAR)).to.deep.equal(tables[1]);
      expect(db.expandDatabaseEntityName(db.shrinkDatabaseEntityName(name))).to.equal(name);
    });

    it("that are temporary can be joined, and are gone afterwards, also after an error", async () => {
      await db.insert(star, [{ name: "a" }, { name: "b" }]);
      const use = async (table: Table) => {
        await db.insert(table, [{ name: "b" }]);
        return db.query(sql`select s.name from ${star} as s join ${table} as t on t.name = s.name`);
      };
      expect((await rejectionOf(db.temporaryTable(STAR, fail, "scratch"))).message).to.equal("planned");
      await db.transaction(async () => {
        expect(await db.temporaryTable(STAR, use, "scratch")).to.deep.equal([{ name: "b" }]);
        expect(await db.temporaryTable(STAR, use, "scratch")).to.deep.equal([{ name: "b" }]);
      });
      const nested = db.temporaryTable(STAR, (a) => db.temporaryTable(STAR, (b) => a.name === b.name));
      expect(await nested).to.equal(false);
    });
  });

  describe("rows", () => {
    it("keep every type exactly, and get defaults, origin and keys in order", async () => {
      await db.insert(star, [{ name: "'; --", code: 2n ** 63n - 1n }]);
      const image = Buffer.from([0, 255, 39]);
      const notes = [true, false].map((seen) => ({ star: "'; --", seen, image }));
      expect(await db.insert(note, notes, { returnIds: true })).to.deep.equal([1n, 2n]);
      expect(await rowsOf(star)).to.deep.equal([{ name: "'; --", code: 2n ** 63n - 1n, mag: 99.5 }]);
      expect(await rowsOf(note)).to.deep.equal(
        notes.map((row, i) => ({ id: BigInt(i + 1), origin: 7n, ...row })),
      );
    });

    it("that break a key, a length or a reference are refused", async () => {
      await add("a");
      for (const write of [
        () => add("a"),
        () => add("123456789"),
        () => db.insert(note, [{ star: "none" }]),
      ]) {
        expect(await rejectionOf(write)).to.be.instanceOf(IntegrityError);
      }
    });

    it("must share their keys, and name real columns", async () => {
      const mixed = db.insert(star, [{ name: "a" }, { name: "b", mag: 1 }]);
      expect((await rejectionOf(mixed)).message).to.include("same keys");
      expect((await rejectionOf(db.insert(star, [{ nome: "a" }]))).message).to.include('no column "nome"');
    });

    it("of one call are written all or none, even inside a transaction that goes on", async () => {
      const many = Array.from({ length: 1200 }, (_, i) => ({ name: `s${i % 1199}` }));
      await db.transaction(async () => {
        expect(await rejectionOf(db.insert(star, many))).to.be.instanceOf(IntegrityError);
        await add("kept");
      });
      expect(await names()).to.deep.equal(["kept"]);
    });

    it("are replaced by primary key only, without losing what refers to them", async () => {
      await db.insert(star, [{ name: "a", code: 1, mag: 5 }]);
      await db.insert(note, [{ star: "a" }]);
      await db.replace(
        star,
        [2, 3].map((code) => ({ name: "a", code })),
      );
      expect(await rowsOf(star)).to.deep.equal([{ name: "a", code: 3n, mag: 99.5 }]);
      expect(await rowsOf(note)).to.have.length(1);
      expect(await rejectionOf(db.replace(star, [{ name: "b", code: 3 }]))).to.be.instanceOf(IntegrityError);
    });

    it("are skipped by ensure where they clash", async () => {
      await db.insert(star, [{ name: "a", code: 1 }]);
      const rows = [
        { name: "a", code: 2 },
        { name: "b", code: 1 },
        { name: "c", code: 3 },
      ];
      expect(await rejectionOf(db.ensure(star, rows, { primaryKeyOnly: true }))).to.be.instanceOf(
        IntegrityError,
      );
      expect(await db.ensure(star, rows)).to.equal(1);
      expect(await db.ensure(star, [])).to.equal(0);
      expect(await names()).to.deep.equal(["a", "c"]);
    });

    it("are inserted once by sync, which compares and returns", async () => {
      const wanted = { keys: { name: "a" }, compared: { code: 1 }, extra: { mag: 2 }, returning: ["mag"] };
      expect(await db.sync(star, wanted)).to.deep.equal({ row: { mag: 2 }, inserted: true });
      expect(await db.sync(star, { ...wanted, extra: { mag: 3 } })).to.deep.equal({
        row: { mag: 2 },
        inserted: false,
      });
      expect(await db.sync(star, { keys: { name: "a" } })).to.deep.equal({ row: null, inserted: false });
      expect(await rejectionOf(db.sync(star, { ...wanted, compared: { code: 2 } }))).to.be.instanceOf(
        DatabaseConflictError,
      );
      expect(await rejectionOf(db.sync(star, { ...wanted, keys: { name: "b" } }))).to.be.instanceOf(
        IntegrityError,
      );
      await db.insert(star, [{ name: "c", mag: 2 }]);
      expect((await rejectionOf(db.sync(star, { keys: { mag: 2 } }))).message).to.include("Several rows");
    });

    it("are inserted once by concurrent syncs, even on keys without a constraint", async () => {
      const results = await Promise.all(
        [1, 2, 3, 4].map(() => db.sync(note, { keys: { seen: true, star: null } })),
      );
      expect(results.filter(({ inserted }) => inserted)).to.have.length(1);
      expect(await rowsOf(note)).to.have.length(1);
    });

    it("are updated and deleted by matching columns, with a count", async () => {
      await db.insert(
        star,
        ["a", "b", "c"].map((name, i) => ({ name, mag: i >> 1 })),
      );
      await db.insert(note, [{ star: "c" }]);
      expect(
        await db.update(star, { mag: "old" }, [
          { old: 0, mag: 4 },
          { old: 8, mag: 9 },
        ]),
      ).to.equal(2);
      const doomed = [
        { name: "a", mag: 4 },
        { name: "b", mag: 0 },
        { name: "c", mag: 1 },
      ];
      expect(await db.delete(star, ["name", "mag"], doomed)).to.equal(2);
      expect(await db.delete(star, [], [])).to.equal(0);
      expect(await names()).to.deep.equal(["b"]);
      expect(await rowsOf(note)).to.deep.equal([]);
    });

    it("that are constant can be joined, however many or few", async () => {
      await db.insert(star, [{ name: "s1100" }, { name: "x" }]);
      const joined = (count: number) => {
        const rows = Array.from({ length: count }, (_, i) => ({
          name: `s${i}`,
          code: 2n ** 60n + BigInt(i),
          mag: i,
        }));
        const given = db.constantRows(STAR.fields, rows, "given");
        return db.query(
          db.engine.selectFrom(star.as("s")).innerJoin(given, "given.name", "s.name").selectAll("given"),
        );
      };
      expect(await joined(1200)).to.deep.equal([{ name: "s1100", code: 2n ** 60n + 1100n, mag: 1100 }]);
      expect(await joined(0)).to.deep.equal([]);
    });

    it("can be matched against more values than a statement has parameters", async () => {
      await db.insert(star, [
        { name: 'a",\\}', code: 2n ** 53n + 1n },
        { name: "NULL", code: 2n ** 53n },
      ]);
      const count = async (condition: unknown) =>
        (await db.query(sql`select 1 from ${star} where ${condition}`)).length;
      const codes = [...Array(70_000).keys(), 2n ** 53n + 1n];
      expect(await count(db.isAmong(star.column("code"), "integer", codes))).to.equal(1);
      expect(await count(db.isAmong(star.column("name"), "string", ['a",\\}', "NULL"]))).to.equal(2);
    });
  });

  describe("transactions", () => {
    it("commit on return and roll back on a throw", async () => {
      expect(await db.transaction(() => add("a").then(() => 5))).to.equal(5);
      await rejectionOf(db.transaction(() => add("b").then(fail)));
      expect(await names()).to.deep.equal(["a"]);
    });

    it("join the outer one unless they, or an enclosing one, ask for a savepoint", async () => {
      const attempt = (name: string, savepoint = false) =>
        rejectionOf(db.transaction(() => add(name).then(fail), { savepoint }));
      await db.transaction(async () => {
        await attempt("joined");
        await attempt("own", true);
        await db.transaction(() => attempt("enclosed"), { savepoint: true });
      });
      expect(await names()).to.deep.equal(["joined"]);
    });

    it("that are all or nothing keep no row after a failed call, unless their caller may recover", async () => {
      const clash = async () => {
        await add("a");
        await rejectionOf(add("a"));
      };
      const error = await rejectionOf(db.transaction(clash, { allOrNothing: true }));
      expect(error.message).to.include("cannot go on");
      expect(await names()).to.deep.equal([]);
      await db.transaction(() => db.transaction(clash, { allOrNothing: true }));
      expect(await names()).to.deep.equal(["a"]);
    });

    it("keep concurrent savepoints apart", async () => {
      const attempt = (name: string, then: () => unknown) =>
        db.transaction(() => add(name).then(then), { savepoint: true });
      await db.transaction(() => Promise.allSettled([attempt("a", fail), attempt("b", () => 0), add("c")]));
      expect(await names()).to.deep.equal(["b", "c"]);
    });

    it("leave nothing of a Promise.all that failed half-way", async () => {
      let straggler: Promise<unknown> | undefined;
      const work = () =>
        Promise.all([
          (straggler = add("a")
            .then(() => add("b"))
            .then(() => add("c"))),
          fail(),
        ]);
      await rejectionOf(db.transaction(work));
      expect(await rejectionOf(straggler!)).to.be.instanceOf(DatabaseError);
      expect(await names()).to.deep.equal([]);
    });

    it("do not pretend to commit after a swallowed SQL error", async () => {
      const work = () => add("a").then(() => rejectionOf(db.query(sql`select nonsense`)));
      expect((await rejectionOf(db.transaction(work))).message).to.include("cannot go on");
      expect(await names()).to.deep.equal([]);
    });

    it("refuse an interrupting call and ensureTableExists", async () => {
      await db.transaction(() => add("a"), { interrupting: true });
      await db.transaction(async () => {
        for (const call of [
          () => db.transaction(() => 0, { interrupting: true }),
          () => db.ensureTableExists("star", STAR),
        ]) {
          expect((await rejectionOf(call)).message).to.include("inside a transaction");
        }
      });
    });

    it("are hidden from a clone until they commit", async () => {
      await db.transaction(async () => {
        await add("a");
        expect(await names(db.clone())).to.deep.equal([]);
      });
      expect(await names(db.clone())).to.deep.equal(["a"]);
    });

    it("take turns under a lock, also across engines in one thread", async () => {
      const increment = (on: Database) =>
        on.transaction(async () => add(`n${(await names(on)).length}`, on), { lock: [star] });
      const other = await place.open();
      await Promise.all([db, other, db, other, db, other].map(increment));
      expect(await names()).to.deep.equal(["n0", "n1", "n2", "n3", "n4", "n5"]);
    });

    it("are shared on a shared connection, where independent ones queue", async () => {
      const connection = place.Class.connect(place.uri);
      const open = () => place.Class.fromConnection(connection, { namespace: place.namespace });
      const [first, second] = [await open(), await open()];
      await Promise.all([
        rejectionOf(first.transaction(() => add("shared", second).then(fail))),
        second.transaction(() => add("queued", first)),
      ]);
      await connection.destroy();
      expect(await names()).to.deep.equal(["queued"]);
    });

    it("are separate on a shared engine", async () => {
      const other = await place.Class.fromEngine(db.engine, { namespace: place.namespace });
      await db.transaction(() => add("a").then(async () => expect(await names(other)).to.deep.equal([])));
      await other.close();
      expect(await names()).to.deep.equal(["a"]);
    });
  });

  describe("when read-only", () => {
    let reader: Database;
    beforeEach(async () => {
      await add("a");
      reader = await place.open({ writeable: false });
      await reader.declareStaticTables({ create: false }, declare);
    });

    it("refuses every write, even of no rows", async () => {
      expect(reader.isWriteable()).to.equal(false);
      for (const write of [
        () => reader.insert(star, []),
        () => reader.replace(star, []),
        () => reader.ensure(star, []),
        () => reader.update(star, {}, []),
        () => reader.delete(star, [], []),
        () => reader.sync(star, { keys: { name: "b" } }),
        () => reader.ensureTableExists("planet", STAR),
        () => reader.declareStaticTables({ create: true }, declare),
        () => reader.query(sql`delete from ${star}`),
        () => reader.transaction(() => reader.query(sql`delete from ${star}`)),
      ]) {
        expect(await rejectionOf(write), String(write)).to.be.instanceOf(ReadOnlyDatabaseError);
      }
    });

    it("allows what needs no writing, and temporary tables", async () => {
      expect((await reader.sync(star, { keys: { name: "a" } })).inserted).to.equal(false);
      expect(await reader.ensureTableExists("star", STAR)).to.deep.equal(star);
      const count = () => reader.temporaryTable(STAR, (table) => reader.ensure(table, [{ name: "t" }]));
      expect(await count()).to.equal(1);
      expect(await reader.transaction(count, { temporaryTables: true })).to.equal(1);
    });
  });
});

describeOnEachEngine("static tables", (place) => {
  it("are created all or none", async () => {
    const db = await place.open();
    const failing = db.declareStaticTables({ create: true }, (context) => {
      const { note } = declare(context);
      context.addInitializer(() => db.insert(note, [{ star: "none" }]));
    });
    expect(await rejectionOf(failing)).to.be.instanceOf(IntegrityError);
    expect((await db.declareStaticTables({ create: true }, declare)).star.name).to.equal("star");
  });

  it("must declare what they refer to", async () => {
    const db = await place.open();
    const creation = db.declareStaticTables({ create: true }, ({ addTable }) => addTable("note", NOTE));
    expect((await rejectionOf(creation)).message).to.include('refers to "star"');
  });
});
