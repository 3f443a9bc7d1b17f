import { setImmediate } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { collectGarbage } from "#core";
import { DatabaseConnectionError } from "../errors.js";
import { load } from "../libraries.js";
import type { Row } from "../table.js";
import type { Handle, OpenHandle, Parameter, Prepared } from "./handle.js";

// What we use of libsql, which is optional and so may be absent when this file is compiled.
interface LibsqlStatement {
  all(parameters: readonly Parameter[]): Record<string, unknown>[];
  run(parameters: readonly Parameter[]): { changes: number };
  safeIntegers(enabled: boolean): LibsqlStatement;
  columns(): { name: string; type: string | null }[];
}

interface LibsqlDatabase {
  exec(commands: string): void;
  prepare(statement: string): LibsqlStatement;
  close(): void;
}

type Libsql = new (location: string) => LibsqlDatabase;

let releasing: Promise<void> | undefined;

/**
 * libsql cannot finalise a statement, and a closed connection keeps its file, its locks and its write-ahead
 * log until the last of its statements has been collected.
 */
function releaseStatements(): Promise<void> {
  return (releasing ??= setImmediate().then(async () => {
    releasing = undefined;
    collectGarbage();
    // Finalisers run in the next turn.
    await setImmediate();
  }));
}

function withBuffers(row: Record<string, unknown>): Row {
  for (const name in row) {
    const value = row[name];
    if (value instanceof ArrayBuffer) row[name] = Buffer.from(value);
  }
  return row as Row;
}

function prepare(db: LibsqlDatabase, text: string): Prepared {
  const statement = db.prepare(text).safeIntegers(true);
  const columns = statement.columns().map(({ name, type }) => [name, type] as const);
  return {
    columns: columns.length > 0 ? new Map(columns) : undefined,
    all: (parameters) => statement.all(parameters).map(withBuffers),
    run: (parameters) => BigInt(statement.run(parameters).changes),
  };
}

function loadLibsql(): Libsql {
  try {
    return load("libsql") as Libsql;
  } catch (cause) {
    throw new DatabaseConnectionError(
      `Node ${process.versions.node} has no SQLite of its own, and the optional package libsql does not load. ` +
        "Use Node 22.13 or later, or install skytask without --omit=optional.",
      { cause },
    );
  }
}

/** The driver for a Node that has none. Its binaries come as packages, so it needs no install script. */
export function libsqlDriver(): OpenHandle {
  const Database = loadLibsql();
  return (filename, writeable): Handle => {
    const db = new Database(writeable ? filename : `${pathToFileURL(filename).href}?mode=ro`);
    return {
      exec: (commands) => db.exec(commands),
      prepare: (statement) => prepare(db, statement),
      async close() {
        db.close();
        if (filename !== ":memory:") await releaseStatements();
      },
    };
  };
}
