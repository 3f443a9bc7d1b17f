import { existsSync, readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import type BetterSqlite3 from "better-sqlite3";
import type { CompiledQuery, DatabaseConnection, QueryResult } from "kysely";
import { messageOf } from "#core";
import { codeOf, DatabaseConnectionError, DatabaseError } from "../errors.js";
import { betterSqlite3 } from "../libraries.js";

export const BEGIN_WRITING = "begin immediate";

const BUSY_TIMEOUT_MS = 300_000;
const MAX_CACHED_STATEMENTS = 200;

interface Prepared {
  readonly statement: BetterSqlite3.Statement<unknown[], Record<string, unknown>>;
  /** The result columns that are declared boolean, which SQLite stores as integers. */
  readonly booleans: readonly string[];
}

/** The driver binds every number as a double, and refuses booleans. */
function toParameter(value: unknown): unknown {
  return typeof value === "boolean" || Number.isSafeInteger(value) ? BigInt(value as number) : value;
}

/**
 * Retries while another connection holds the lock. SQLite's own waiting would block the event loop,
 * and with it a holder of the lock in this very thread.
 */
async function whenUnlocked(handle: BetterSqlite3.Database, command: string): Promise<void> {
  const deadline = Date.now() + BUSY_TIMEOUT_MS;
  for (let attempt = 1; ; attempt++) {
    try {
      handle.exec(`pragma busy_timeout = 0; ${command}`);
      return;
    } catch (error) {
      if (!codeOf(error).startsWith("SQLITE_BUSY") || Date.now() > deadline) throw error;
    } finally {
      handle.exec(`pragma busy_timeout = ${BUSY_TIMEOUT_MS}`);
    }
    await sleep(Math.random() * Math.min(attempt, 20));
  }
}

/** A file in write-ahead mode cannot be opened in a folder that we may not write to, but a copy in memory can. */
function openSnapshot(filename: string): BetterSqlite3.Database {
  const image = readFileSync(filename);
  // These two header bytes choose between the rollback journal (1) and the write-ahead log (2).
  image.fill(1, 18, 20);
  return new (betterSqlite3())(image, { readonly: true });
}

async function openHandle(filename: string, writeable: boolean): Promise<BetterSqlite3.Database> {
  const handle = new (betterSqlite3())(filename, { readonly: !writeable, timeout: BUSY_TIMEOUT_MS });
  try {
    // With a write-ahead log, readers never wait, and a commit survives a killed process without a sync.
    if (writeable) await whenUnlocked(handle, "pragma journal_mode = wal; pragma synchronous = normal");
    else handle.pragma("schema_version");
    return handle;
  } catch (error) {
    handle.close();
    const lacksLog = /^SQLITE_(CANTOPEN|READONLY)/.test(codeOf(error)) && !existsSync(`${filename}-wal`);
    if (!writeable && lacksLog) return openSnapshot(filename);
    throw error;
  }
}

/** One connection, which keeps its prepared statements. */
export class SqliteConnection implements DatabaseConnection {
  readonly #prepared = new Map<string, Prepared>();

  private constructor(private readonly handle: BetterSqlite3.Database) {
    handle.defaultSafeIntegers(true);
    handle.exec("pragma foreign_keys = on; pragma temp_store = memory");
  }

  static async open(filename: string, writeable: boolean): Promise<SqliteConnection> {
    try {
      return new SqliteConnection(await openHandle(filename, writeable));
    } catch (cause) {
      throw new DatabaseConnectionError(
        `Cannot open the SQLite database ${filename}: ${messageOf(cause)}. ` +
          "Check the path, its permissions and the free space.",
        { cause },
      );
    }
  }

  async executeQuery<R>({ sql, parameters }: CompiledQuery): Promise<QueryResult<R>> {
    if (sql === BEGIN_WRITING) {
      await whenUnlocked(this.handle, sql);
      return { rows: [] };
    }
    const { statement, booleans } = this.#prepare(sql);
    const values = parameters.map(toParameter);
    if (!statement.reader) return { rows: [], numAffectedRows: BigInt(statement.run(values).changes) };
    const rows = statement.all(values);
    for (const name of booleans)
      for (const row of rows) if (row[name] !== null) row[name] = Boolean(row[name]);
    return { rows: rows as R[] };
  }

  streamQuery(): never {
    throw new DatabaseError("SQLite results cannot be streamed. Query them in pages.");
  }

  close(): void {
    this.handle.close();
  }

  #prepare(sql: string): Prepared {
    let prepared = this.#prepared.get(sql);
    if (!prepared) {
      const statement: Prepared["statement"] = this.handle.prepare(sql);
      const columns = statement.reader ? statement.columns() : [];
      const booleans = columns
        .filter(({ type }) => type?.toLowerCase() === "boolean")
        .map(({ name }) => name);
      prepared = { statement, booleans };
      if (this.#prepared.size >= MAX_CACHED_STATEMENTS) this.#prepared.clear();
      this.#prepared.set(sql, prepared);
    }
    return prepared;
  }
}
