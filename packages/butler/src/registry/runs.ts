import { hostname } from "node:os";
import { gunzipSync, gzipSync } from "node:zlib";
import type { JsonValue } from "#core";
import { PostgresqlDatabase, sql } from "#database";
import { isProcessAlive, processIdentity } from "../process-identity.js";
import type { RunOutcome, RunProgress, RunRecord } from "../history-types.js";
import { historyOf, type Schema } from "./schema.js";
import { write } from "./support.js";

/** Long, because a task that computes in the main thread keeps its run from giving any sign of life. */
const SILENCE_UNTIL_LOST_MS = 3_600_000;

interface RunRow {
  readonly id: bigint;
  readonly name: string;
  readonly command: string;
  readonly host: string;
  readonly process: string;
  readonly started_ms: bigint;
  readonly heartbeat_ms: bigint;
  readonly is_planned: boolean;
  readonly ended_ms: bigint | null;
  readonly outcome: RunOutcome | null;
  readonly summary: string | null;
}

/** What the runs that are alive keep from being pruned. */
export interface Holds {
  readonly liveRuns: readonly string[];
  /** The names of RUN collections; "all" while a run has yet to say what it needs. */
  readonly collections: readonly string[] | "all";
  /** When the first of them began, in milliseconds; any unowned file since may be theirs. */
  readonly since: number;
}

const isAlive = (row: RunRow): boolean =>
  row.ended_ms === null &&
  (isProcessAlive(row.process) ?? Date.now() - Number(row.heartbeat_ms) < SILENCE_UNTIL_LOST_MS);

/** The runs of pipelines: their history, and their leases while they last. Every change can be repeated. */
export class RunRegistry {
  constructor(private readonly schema: Schema) {}

  /** From now on the run holds everything, until it is planned. */
  async begin(name: string, command: readonly string[]): Promise<void> {
    const now = Date.now();
    await this.schema.db.ensure(historyOf(this.schema).run, [
      {
        name,
        command: JSON.stringify(command),
        host: hostname(),
        process: processIdentity(),
        started_ms: now,
        heartbeat_ms: now,
        is_planned: false,
      },
    ]);
  }

  async beat(name: string): Promise<void> {
    const { db } = this.schema;
    const update = sql`update ${historyOf(this.schema).run} set heartbeat_ms = ${Date.now()} where name = ${name}`;
    // On a server, a task in this thread could hold up a transaction between its statements, locks and all.
    await (db instanceof PostgresqlDatabase ? db.query(update) : db.execute(update));
  }

  /** Belongs in the transaction that records or tags what it speaks of. */
  async note({ run: name, holds = [], quanta = [], isPlanned }: RunProgress): Promise<void> {
    const { db } = this.schema;
    const { run, runHold, runQuantum } = historyOf(this.schema);
    const id = await this.#idOf(name);
    await db.ensure(
      runHold,
      holds.map((collection) => ({ pipeline_run_id: id, collection })),
    );
    await db.ensure(
      runQuantum,
      quanta.map(({ fingerprint, isReused }) => ({ pipeline_run_id: id, fingerprint, is_reused: isReused })),
    );
    if (isPlanned) await db.update(run, { id: "id" }, [{ id, is_planned: true }]);
  }

  async end(name: string, outcome: RunOutcome, summary: JsonValue): Promise<void> {
    const { db } = this.schema;
    const { run, runHold } = historyOf(this.schema);
    await write(db, async () => {
      const [id, now] = [await this.#idOf(name), Date.now()];
      await db.update(run, { id: "id" }, [
        { id, heartbeat_ms: now, ended_ms: now, outcome, summary: JSON.stringify(summary) },
      ]);
      await db.delete(runHold, ["pipeline_run_id"], [{ pipeline_run_id: id }]);
    });
  }

  async keepReport(name: string, page: string): Promise<void> {
    const row = { pipeline_run_id: await this.#idOf(name), page: gzipSync(page, { level: 1 }) };
    await this.schema.db.replace(historyOf(this.schema).runReport, [row]);
  }

  /** Undefined if the run wrote none, or it has been pruned. */
  async reportOf(name: string): Promise<string | undefined> {
    const [row] = await this.schema.db.query(
      sql<{ page: Uint8Array }>`select page from ${historyOf(this.schema).runReport}
        where pipeline_run_id = ${await this.#idOf(name)}`,
    );
    return row && gunzipSync(row.page).toString();
  }

  /** That of the last run which has one. */
  async latestReport(): Promise<string | undefined> {
    const [row] = await this.schema.db.query(
      sql<{ page: Uint8Array }>`select page from ${historyOf(this.schema).runReport}
        order by pipeline_run_id desc limit 1`,
    );
    return row && gunzipSync(row.page).toString();
  }

  /** Every run, oldest first. */
  async list(): Promise<RunRecord[]> {
    return (await this.#rows(sql`true`)).map((row) => ({
      name: row.name,
      command: JSON.parse(row.command) as string[],
      host: row.host,
      started: new Date(Number(row.started_ms)),
      lastSeen: new Date(Number(row.heartbeat_ms)),
      ended: row.ended_ms === null ? undefined : new Date(Number(row.ended_ms)),
      outcome: row.outcome ?? (isAlive(row) ? "running" : "lost"),
      summary: JSON.parse(row.summary ?? "null") as JsonValue,
    }));
  }

  /** The quanta that a run computed or reused. */
  async quantaOf(name: string): Promise<NonNullable<RunProgress["quanta"]>> {
    const { db, tables } = this.schema;
    if (!tables.history) return [];
    const rows = await db.query(
      sql<{ fingerprint: string; is_reused: boolean }>`select q.fingerprint, q.is_reused
        from ${tables.history.runQuantum} as q join ${tables.history.run} as r on r.id = q.pipeline_run_id
        where r.name = ${name} order by q.fingerprint`,
    );
    return rows.map(({ fingerprint, is_reused }) => ({ fingerprint, isReused: is_reused }));
  }

  async holds(): Promise<Holds> {
    const live = (await this.#rows(sql`ended_ms is null`)).filter(isAlive);
    const about = {
      liveRuns: live.map(({ name }) => name),
      since: Math.min(...live.map(({ started_ms }) => Number(started_ms))),
    };
    if (live.length === 0) return { ...about, collections: [] };
    if (!live.every(({ is_planned }) => is_planned)) return { ...about, collections: "all" };
    const { db } = this.schema;
    const ids = live.map(({ id }) => id);
    const held = await db.query(
      sql<{ collection: string }>`select distinct collection from ${historyOf(this.schema).runHold}
        where ${db.isAmong(sql`pipeline_run_id`, "integer", ids)}`,
    );
    return { ...about, collections: [...about.liveRuns, ...held.map(({ collection }) => collection)] };
  }

  async #rows(condition: unknown): Promise<RunRow[]> {
    const { db, tables } = this.schema;
    if (!tables.history) return [];
    return db.query(sql<RunRow>`select * from ${tables.history.run} where ${condition} order by id`);
  }

  async #idOf(name: string): Promise<bigint> {
    const [row] = await this.schema.db.query(
      sql<Pick<RunRow, "id">>`select id from ${historyOf(this.schema).run} where name = ${name}`,
    );
    return row!.id;
  }
}
