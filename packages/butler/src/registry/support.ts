import { DeadlockError, type Database, type Row, type Table, type TransactionOptions } from "#database";

const MAX_ATTEMPTS = 10;

/** Runs `work` in a transaction, and again if the server broke a deadlock at its expense. */
export async function write<T>(
  db: Database,
  work: () => Promise<T>,
  options: TransactionOptions = {},
): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await db.transaction(work, options);
    } catch (error) {
      if (!(error instanceof DeadlockError) || attempt === MAX_ATTEMPTS) throw error;
    }
  }
}

/** Transactions that lock rows in one order cannot deadlock over them. Rows with equal keys keep theirs. */
export function inKeyOrder({ primaryKey }: Table, rows: readonly Row[]): Row[] {
  return rows
    .map((row) => ({ row, key: primaryKey.map((name) => String(row[name])).join("\0") }))
    .sort((a, b) => Number(a.key > b.key) - Number(a.key < b.key))
    .map(({ row }) => row);
}

export function listOf<T>(value: T | readonly T[]): readonly T[] {
  return Array.isArray(value) ? (value as readonly T[]) : [value as T];
}
