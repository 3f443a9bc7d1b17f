import {
  assertSchemaCompatibility,
  createPostgresBackend,
  DEFAULT_SCHEMA,
  LATEST_SCHEMA_VERSION,
  Queue,
  runMigrations,
  SchemaMigrationRequiredError,
  type PostgresConnectionOptions,
  type PostgresQueueBackend,
} from "bullmq";
import { redactUrl, type Butler } from "#butler";
import { InputError, messageOf } from "#core";
import { SteadyConnection, type Patience } from "#database";
import { queueNameOf, type Ticket } from "./protocol.js";

const INSUFFICIENT_PRIVILEGE = "42501";

/** A migration needs the owner's rights, and locks that wait behind `pg_dump`, so it is run only when due. */
function migrateIfDue(connection: SteadyConnection): Promise<void> {
  return connection.exclusively(async (client) => {
    const version = await assertSchemaCompatibility(client as never).catch((error: unknown) => {
      if (error instanceof SchemaMigrationRequiredError) return 0;
      throw error;
    });
    if (version < LATEST_SCHEMA_VERSION) await runMigrations(client as never);
  });
}

function explain(url: string, error: unknown): InputError {
  if ((error as NodeJS.ErrnoException).code !== INSUFFICIENT_PRIVILEGE)
    return new InputError(`Cannot reach the queue. ${messageOf(error)}`);
  return new InputError(
    `This role cannot use the queue at ${redactUrl(url)}: ${messageOf(error)}. Have the database's owner run ` +
      `"skytask queue status" once, and grant it the use of the schema "${DEFAULT_SCHEMA}".`,
  );
}

type TicketQueue = Queue<
  Ticket,
  unknown,
  string,
  Ticket,
  unknown,
  string,
  PostgresQueueBackend,
  PostgresConnectionOptions
>;

/** A process's one connection to a repository's queue, which all its BullMQ clients share. */
export class QueueLink {
  readonly queue: TicketQueue;
  /** Holds the queue's own facts. */
  readonly facts: Pick<PostgresQueueBackend, "setQueueMeta" | "getQueueMetaField" | "removeQueueMetaFields">;

  private constructor(
    readonly name: string,
    private readonly session: SteadyConnection,
  ) {
    this.queue = new Queue(name, { connection: this.connection }, createPostgresBackend);
    // Whatever fails also rejects the call that it was for.
    this.queue.on("error", () => undefined);
    this.facts = this.queue.getBackend();
  }

  static async open(butler: Butler, url: string, patience: Patience): Promise<QueueLink> {
    const name = queueNameOf(butler, url);
    const session = new SteadyConnection(url, DEFAULT_SCHEMA, patience);
    try {
      await migrateIfDue(session);
      const link = new QueueLink(name, session);
      await link.queue.waitUntilReady();
      return link;
    } catch (error) {
      await session.end();
      throw explain(url, error);
    }
  }

  /** For the options of a BullMQ client, which takes it for a pool. */
  get connection(): PostgresConnectionOptions {
    return this.session as unknown as PostgresConnectionOptions;
  }

  /** The names of the workers that are connected. */
  async workers(): Promise<string[]> {
    return (await this.queue.getWorkers()).map(({ rawname = "" }) => rawname.slice(`${this.name}:w:`.length));
  }

  /** The ids of all jobs in these states. */
  jobIds(...states: ("prioritized" | "waiting" | "delayed" | "active")[]): Promise<string[]> {
    return this.queue.getRanges(states, 0, -1);
  }

  /** Removes those of these jobs that no worker has in hand, in one round trip, and gives their ids. */
  async remove(ids: readonly string[]): Promise<Set<string>> {
    // BullMQ's client calls the same function, for one job at a time. One order for all rules out a deadlock.
    const { rows } = await this.session.query(
      "select id, remove($1, id, false) as count from unnest($2::text[]) as id",
      [this.name, ids.toSorted()],
    );
    return new Set(rows.filter(({ count }) => count !== 0).map(({ id }) => id as string));
  }

  async close(): Promise<void> {
    await this.queue.close();
    await this.session.end();
  }
}
