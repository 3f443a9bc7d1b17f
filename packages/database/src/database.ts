import { randomBytes } from "node:crypto";
import type { AliasedRawBuilder, Compilable, Expression, RawBuilder, SqlBool } from "kysely";
import { formatValue } from "#core";
import type { Dialect, Engine, Statement } from "./dialect.js";
import {
  DatabaseConflictError,
  DatabaseError,
  IntegrityError,
  ReadOnlyDatabaseError,
  SchemaAlreadyDefinedError,
} from "./errors.js";
import { sql } from "./libraries.js";
import type {
  SchemaEditor,
  StaticTablesContext,
  SyncOptions,
  SyncResult,
  TransactionOptions,
} from "./options.js";
import { isSameValue, RowStatements, valueIn } from "./row-statements.js";
import { columnDefinition, createTable, inCreationOrder, NameShrinker } from "./schema.js";
import { Session } from "./session.js";
import { Table, type FieldSpec, type Row, type TableSpec } from "./table.js";
import type { TimespanRepresentationClass } from "./timespan-representation.js";

export interface Settings {
  readonly dialect: Dialect;
  readonly session: Session;
  readonly namespace: string;
  readonly origin: number;
  readonly writeable: boolean;
  /** Whether closing the database closes its engine. */
  readonly ownsEngine: boolean;
}

const uniqueName = (prefix: string): string => `${prefix}_${randomBytes(8).toString("hex")}`;

/**
 * A SQL database that behaves alike on SQLite and PostgreSQL. A call belongs to the transaction whose
 * callback made it, across `await`. Each row method is atomic, and the rows of one call share their keys.
 */
export abstract class Database {
  /** Builds queries for {@link Database.query}. Those that it executes itself are outside any transaction. */
  readonly engine: Engine;
  /** The schema or attached database that holds the tables. */
  readonly namespace: string;
  /** The value of a key column named `origin` in rows that leave it out. */
  readonly origin: number;
  /** Whether `select distinct on` works. */
  readonly hasDistinctOn: boolean;
  /** Whether {@link Database.applyAnyAggregate} works. */
  readonly hasAnyAggregate: boolean = true;

  readonly #settings: Settings;
  readonly #dialect: Dialect;
  readonly #session: Session;
  readonly #names: NameShrinker;
  #isDeclared = false;

  /** @hidden */
  constructor(settings: Settings) {
    this.#settings = settings;
    this.#dialect = settings.dialect;
    this.#session = settings.session;
    this.#names = new NameShrinker(settings.dialect.maxNameLength);
    this.engine = settings.session.engine;
    this.namespace = settings.namespace;
    this.origin = settings.origin;
    this.hasDistinctOn = settings.dialect.hasDistinctOn;
  }

  /** A database with the same engine and settings, whose transactions are its own. */
  clone(): this {
    const session = new Session(this.engine, this.#dialect);
    const Class = this.constructor as new (settings: Settings) => this;
    const clone = new Class({ ...this.#settings, session, ownsEngine: false });
    clone.#isDeclared = this.#isDeclared;
    return clone;
  }

  /** Closes the engine if `fromUri` made it. One that you supplied is yours to `destroy()`. */
  async close(): Promise<void> {
    if (this.#settings.ownsEngine) await this.engine.destroy();
  }

  /** Whether tables other than temporary ones can be changed. */
  isWriteable(): boolean {
    return this.#settings.writeable;
  }

  /** How this engine holds timespans. */
  getTimespanRepresentation(): TimespanRepresentationClass {
    return this.#dialect.timespans;
  }

  /** Commits when `work` returns and rolls back when it throws. A nested call joins the outer one. */
  async transaction<T>(work: () => T | Promise<T>, options: TransactionOptions = {}): Promise<T> {
    const { interrupting = false, savepoint = false, lock = [], temporaryTables = false } = options;
    const { allOrNothing = false } = options;
    if (interrupting) this.#refuseInTransaction("An interrupting transaction");
    for (const table of lock) this.#checkWriteable(table);
    const begin = this.#dialect.begin({ writeable: this.isWriteable(), temporaryTables });
    return this.#session.transaction(begin, { savepoint, allOrNothing }, async () => {
      if (lock.length > 0) await this.#session.runAll(this.#dialect.lockTables(lock));
      return work();
    });
  }

  /** Declares the tables that always exist, and with `create` makes all or none of them. Call it first. */
  async declareStaticTables<T>(
    options: {
      /** Whether to create the tables, which needs an empty namespace. */
      readonly create: boolean;
    },
    declare: (context: StaticTablesContext) => T | Promise<T>,
  ): Promise<T> {
    const tables = new Map<string, Table>();
    const initializers: (() => Promise<unknown>)[] = [];
    const result = await declare({
      addTable: (name, spec) => {
        if (tables.has(name)) throw new DatabaseError(`Table "${name}" is declared twice. Rename one.`);
        return tables.set(name, this.#table(name, spec)).get(name)!;
      },
      addInitializer: (initialize) => void initializers.push(initialize),
    });
    if (options.create) {
      this.#checkWriteable();
      await this.changeSchema(async () => {
        if (await this.#exists(this.#dialect.listTables(this.namespace))) {
          throw new SchemaAlreadyDefinedError(`Namespace "${this.namespace}" has tables. Use an empty one.`);
        }
        const exists = (query: Statement): Promise<boolean> => this.#exists(query);
        await this.#session.runAll(await this.#dialect.createNamespace(this.namespace, exists));
        for (const table of inCreationOrder(tables)) await this.#create(table);
        for (const initialize of initializers) await initialize();
      });
    }
    this.#isDeclared = true;
    return result;
  }

  /** The table, or null if there is none. Throws {@link DatabaseConflictError} if its columns' names or types differ. */
  async getExistingTable(name: string, spec: TableSpec): Promise<Table | null> {
    if (!this.#isDeclared) throw new DatabaseError("Call declareStaticTables before asking for a table.");
    const table = this.#table(name, spec);
    const { rows } = await this.#session.run(this.#dialect.listColumns(table));
    if (rows.length === 0) return null;
    const found = rows.map((row) => row.name as string).sort();
    const wanted = spec.fields.map((field) => field.name).sort();
    if (found.join("\0") !== wanted.join("\0")) {
      throw new DatabaseConflictError(
        `Table "${name}" has the columns ${found.join(", ")}, but is described with ${wanted.join(", ")}.`,
      );
    }
    for (const { name: column, type: declared } of rows as { name: string; type: string }[]) {
      const { type } = table.field(column);
      if (this.#dialect.typeNames[type]?.test(declared)) continue;
      throw new DatabaseConflictError(
        `The column "${column}" of table "${name}" has the type "${declared}", but is described as ${type}.`,
      );
    }
    return table;
  }

  /** Like {@link Database.getExistingTable}, but creates a missing table. Not inside a transaction. */
  async ensureTableExists(name: string, spec: TableSpec): Promise<Table> {
    this.#refuseInTransaction("ensureTableExists");
    const existing = await this.getExistingTable(name, spec);
    if (existing) return existing;
    const table = this.#table(name, spec);
    this.#checkWriteable(table);
    return this.changeSchema(async () => (await this.getExistingTable(name, spec)) ?? this.#create(table));
  }

  /**
   * Runs `change` in a transaction, in turn with all others that change this namespace's tables.
   * @internal
   */
  changeSchema<T>(change: (editor: SchemaEditor) => Promise<T>): Promise<T> {
    return this.#atomically(async () => {
      await this.#session.runAll(this.#dialect.lockName(this.namespace));
      return change({
        createTable: (table) => this.#create(table),
        addColumn: (table, name) => {
          const column = columnDefinition(table.field(name), this.#dialect);
          return this.#session.run({ sql: `alter table ${table.qualifiedName} add column ${column}` });
        },
      });
    });
  }

  /** Runs `work` in a transaction with a table that only it sees, and that is gone afterwards. */
  async temporaryTable<T>(
    spec: TableSpec,
    work: (table: Table) => T | Promise<T>,
    name = uniqueName("temporary"),
  ): Promise<T> {
    const table = new Table(this.#names.shrink(name), spec, this.#dialect.temporaryNamespace, true);
    const useAndDrop = async (): Promise<T> => {
      const result = await work(await this.#create(table));
      await this.#session.run({ sql: `drop table ${table.qualifiedName}` });
      return result;
    };
    return this.transaction(useAndDrop, { savepoint: true, temporaryTables: true });
  }

  /** Inserts rows. With `returnIds` it gives their autoincrement keys, in order; otherwise nothing. */
  async insert(
    table: Table,
    rows: readonly Readonly<Row>[],
    options: {
      /** Whether to return the keys. */
      readonly returnIds?: boolean;
    } = {},
  ): Promise<bigint[]> {
    const statements = this.#statements(table);
    if (!options.returnIds) return this.#write(table, rows, statements.insert(rows)).then(() => []);
    this.#checkWriteable(table);
    return this.#atomically(async () => {
      const ids: bigint[] = [];
      for (const statement of statements.insertReturningId(rows)) {
        ids.push((await this.#session.run(statement)).rows[0]!.id as bigint);
      }
      return ids;
    });
  }

  /** Inserts rows, each replacing any that has its primary key. */
  async replace(table: Table, rows: readonly Readonly<Row>[]): Promise<void> {
    await this.#write(table, rows, this.#statements(table).replace(rows));
  }

  /** Inserts the rows that clash with no existing one, and returns their number. */
  async ensure(
    table: Table,
    rows: readonly Readonly<Row>[],
    options: {
      /** Skip only rows whose primary key exists; other clashes then throw. */
      readonly primaryKeyOnly?: boolean;
    } = {},
  ): Promise<number> {
    return this.#write(table, rows, this.#statements(table).ensure(rows, options.primaryKeyOnly ?? false));
  }

  /** `where` maps the columns to search to keys of `rows`, whose other keys are assigned. Returns the matches. */
  async update(
    table: Table,
    where: Readonly<Record<string, string>>,
    rows: readonly Readonly<Row>[],
  ): Promise<number> {
    return this.#write(table, rows, this.#statements(table).update(where, rows));
  }

  /** Deletes whatever matches one of `rows` on all `columns`, and returns the count. */
  async delete(table: Table, columns: readonly string[], rows: readonly Readonly<Row>[]): Promise<number> {
    return this.#write(table, rows, this.#statements(table).delete(columns, rows));
  }

  /** Inserts a row unless it exists. Throws {@link DatabaseConflictError} if it exists but differs. */
  async sync(table: Table, options: SyncOptions): Promise<SyncResult> {
    const existing = await this.#findForSync(table, options);
    if (existing) return { row: existing.row, inserted: false };
    this.#checkWriteable(table);
    return this.#atomically(async () => {
      await this.#session.runAll(this.#dialect.lockName(table.qualifiedName));
      const row = { ...options.extra, ...options.compared, ...options.keys };
      const inserted = !(await this.#findForSync(table, options)) && (await this.ensure(table, [row])) > 0;
      const found = await this.#findForSync(table, options);
      if (found) return { row: found.row, inserted };
      throw new IntegrityError(`${formatValue(row)} clashes with another row of table "${table.name}".`);
    });
  }

  /** The rows of a query. A computed truth value is 0n or 1n on SQLite. */
  async query<R = Row>(select: Compilable<R> | RawBuilder<R>): Promise<R[]> {
    return (await this.#session.run(select.compile(this.engine))).rows as R[];
  }

  /** Runs a statement that changes rows, and returns how many. */
  async execute(statement: Compilable | RawBuilder<unknown>): Promise<number> {
    this.#checkWriteable();
    return this.#atomically(() => this.#session.runAll([statement.compile(this.engine)]));
  }

  /** Literal rows that a query can select from or join. */
  constantRows(
    fields: readonly FieldSpec[],
    rows: readonly Readonly<Row>[],
    name = uniqueName("constant"),
  ): AliasedRawBuilder<Row, string> {
    const values = rows.map((row) => fields.map((field) => valueIn(row, field.name)));
    if (values.length > 0) return this.#dialect.constantRows(fields, values).as(name);
    const nulls = this.#dialect.constantRows(fields, [fields.map(() => null)]);
    return sql<Row>`(select * from ${nulls} as nulls where false)`.as(name);
  }

  /**
   * An inner join that looks rows up by an indexed `condition`, once for each row before it. Left to
   * itself, a planner that has no statistics on newly written rows may choose a quadratic plan.
   */
  joinByKey(table: Table, alias: string, condition: Expression<unknown>): RawBuilder<unknown> {
    return this.#dialect.joinByKey(table, alias, condition);
  }

  /** `operand in (…values)`, for any number of values. */
  isAmong(
    operand: Expression<unknown>,
    type: "integer" | "float" | "string",
    values: readonly (string | number | bigint)[],
  ): RawBuilder<SqlBool> {
    return this.#dialect.isAmong(operand, type, values);
  }

  /** Any one value of `column` within a group of rows. */
  applyAnyAggregate(column: Expression<unknown>): Expression<unknown> {
    return this.#dialect.anyAggregate(column);
  }

  /** A name that fits the engine: on PostgreSQL, one over 63 bytes is cut and ends in a hash. */
  shrinkDatabaseEntityName(name: string): string {
    return this.#names.shrink(name);
  }

  /** The original of a name that this database has shrunk; any other name is returned as it is. */
  expandDatabaseEntityName(name: string): string {
    return this.#names.expand(name);
  }

  async #findForSync(table: Table, options: SyncOptions): Promise<Pick<SyncResult, "row"> | undefined> {
    const { keys, compared = {}, returning = [] } = options;
    const columns = [...new Set([...Object.keys(compared), ...returning])];
    const [row, second] = (await this.#session.run(this.#statements(table).find(keys, columns))).rows;
    if (!row) return undefined;
    const subject = `${formatValue(keys)} in table "${table.name}"`;
    if (second) throw new DatabaseError(`Several rows match ${subject}. Give keys that identify one.`);
    for (const [column, value] of Object.entries(compared)) {
      if (isSameValue(valueIn(row, column), value)) continue;
      throw new DatabaseConflictError(
        `${subject} has ${column} = ${formatValue(row[column])}, not ${formatValue(value)}.`,
      );
    }
    const returned = returning.map((column) => [column, valueIn(row, column)] as const);
    return { row: returned.length > 0 ? Object.fromEntries(returned) : null };
  }

  #table(name: string, spec: TableSpec): Table {
    return new Table(this.#names.shrink(name), spec, this.namespace);
  }

  #statements(table: Table): RowStatements {
    return new RowStatements(table, this.#dialect, this.origin);
  }

  async #exists(query: Statement): Promise<boolean> {
    return (await this.#session.run(query)).rows.length > 0;
  }

  async #create(table: Table): Promise<Table> {
    await this.#session.runAll(createTable(table, this.#dialect, this.#names));
    return table;
  }

  async #write(table: Table, rows: readonly unknown[], statements: Iterable<Statement>): Promise<number> {
    this.#checkWriteable(table);
    if (rows.length === 0) return 0;
    // A transaction that is repeated would find a generator spent, and commit nothing.
    const all = [...statements];
    return this.#atomically(() => this.#session.runAll(all));
  }

  #atomically<T>(work: () => Promise<T>): Promise<T> {
    return this.transaction(work, { savepoint: !this.#session.isAllOrNothing });
  }

  #checkWriteable(table?: Table): void {
    if (this.isWriteable() || table?.isTemporary) return;
    const target = table ? `table "${table.name}"` : "the database";
    throw new ReadOnlyDatabaseError(
      `Cannot change ${target}: it is read-only. Open it with writeable: true.`,
    );
  }

  #refuseInTransaction(what: string): void {
    if (this.#session.isInTransaction) {
      throw new DatabaseError(`${what} cannot run inside a transaction. Call it before or after.`);
    }
  }
}
