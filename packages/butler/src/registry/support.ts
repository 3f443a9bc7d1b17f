import { DeadlockError, type Database, type Table } from "#database";

const MAX_ATTEMPTS = 5;

/** Runs `work` in a transaction, and again if the server broke a deadlock at its expense. */
export async function write<T>(
  db: Database,
  work: () => Promise<T>,
  lock: readonly Table[] = [],
): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await db.transaction(work, { lock });
    } catch (error) {
      if (!(error instanceof DeadlockError) || attempt === MAX_ATTEMPTS) throw error;
    }
  }
}

export function listOf<T>(value: T | readonly T[]): readonly T[] {
  return Array.isArray(value) ? (value as readonly T[]) : [value as T];
}
