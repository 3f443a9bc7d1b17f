import type { Row, Table, TableSpec } from "./table.js";

/** How an engine or connection is opened. */
export interface EngineOptions {
  /** Default true. */
  readonly writeable?: boolean | undefined;
}

/** The settings of a database. */
export interface DatabaseOptions extends EngineOptions {
  /** The value of a key column named `origin` in rows that leave it out. Default 0. */
  readonly origin?: number | undefined;
  /** A PostgreSQL schema or an attached SQLite database; by default the current or main one. */
  readonly namespace?: string | undefined;
  /**
   * Whether every statement and transaction bears repeating, so that `withPatience` applies.
   * @internal
   */
  readonly isRepeatable?: boolean | undefined;
}

/** How a transaction runs. */
export interface TransactionOptions {
  /** Throw if already inside a transaction, which could undo this one's work. */
  readonly interrupting?: boolean;
  /** When nested, undo only this call's work on a throw. Calls nested in this one then do so too. */
  readonly savepoint?: boolean;
  /** Tables that nobody else may write until the outermost transaction ends. */
  readonly lock?: readonly Table[];
  /** Allow temporary tables inside a transaction of a read-only database. */
  readonly temporaryTables?: boolean;
  /**
   * The work never recovers from a failed statement, so row methods need no savepoints, which cost two round
   * trips each. It has no effect on a nested call, whose caller may recover.
   * @internal
   */
  readonly allOrNothing?: boolean;
}

/** What `declareStaticTables` hands to its callback. */
export interface StaticTablesContext {
  /** Declares a table. It may refer to tables that are added later. */
  readonly addTable: (name: string, spec: TableSpec) => Table;
  /** Adds work, such as inserting first rows, to the transaction that creates the tables. */
  readonly addInitializer: (initialize: () => Promise<unknown>) => void;
}

/**
 * What `changeSchema` hands to its callback.
 * @internal
 */
export interface SchemaEditor {
  readonly createTable: (table: Table) => Promise<unknown>;
  /** Adds a column of the table's definition, which must be nullable. */
  readonly addColumn: (table: Table, name: string) => Promise<unknown>;
}

/** The row that `sync` is to find or insert. */
export interface SyncOptions {
  /** Values that identify it. */
  readonly keys: Readonly<Row>;
  /** Values that an existing row must have. */
  readonly compared?: Readonly<Row>;
  /** Values used only for a new row. */
  readonly extra?: Readonly<Row>;
  /** Columns to read back. */
  readonly returning?: readonly string[];
}

/** What `sync` found or did. */
export interface SyncResult {
  /** The `returning` columns; null if none were asked for. */
  readonly row: Row | null;
  /** Whether the row is new. */
  readonly inserted: boolean;
}
