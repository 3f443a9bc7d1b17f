import { redactUrl, type Butler } from "#butler";
import { InputError, messageOf } from "#core";
import type { Outcome, QuantumJob, QuantumMessage } from "../quantum/job.js";
import type { PortableTask } from "../quantum/portable-task.js";
import type { RecordedElsewhere } from "./backend.js";

/** A job's data. The outer fields keep their form in every release, so that any worker can refuse any job. */
export interface Ticket {
  readonly version: string;
  readonly build: string;
  /** A packed {@link Order}. */
  readonly order: string;
}

/** What a worker is asked to do. */
export interface Order {
  readonly task: PortableTask;
  readonly job: QuantumJob;
  readonly timeout: number | undefined;
  readonly force: boolean;
}

/** A job's return value, packed, with the messages that were not yet sent as progress. */
export interface Receipt {
  readonly result: Outcome | RecordedElsewhere;
  readonly messages: readonly QuantumMessage[];
}

const CONNECT_TIMEOUT_MS = 5000;

/** Each repository has a queue of its own. */
export function queueOf(
  butler: Butler,
  url: string,
): { name: string; connection: { connectionString: string } } {
  if (!/^postgres(ql)?:\/\//.test(url)) throw new InputError("A queue's URL must start with postgres://.");
  if (!butler.isShared) {
    throw new InputError(
      `A queue needs a repository whose registry is on PostgreSQL, but ${butler.root} uses SQLite. ` +
        "Create one with: skytask repo create DIR --database postgres://…",
    );
  }
  const connection = {
    connectionString: url,
    migrate: true,
    max: 4,
    connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
  };
  return { name: `skytask-${butler.id.slice(0, 13)}`, connection };
}

/** Waits until a BullMQ client has connected; otherwise closes it, and throws without the password. */
export async function connected<T extends { waitUntilReady(): Promise<unknown>; close(): Promise<void> }>(
  client: T,
  url: string,
): Promise<T> {
  try {
    await client.waitUntilReady();
    return client;
  } catch (error) {
    await client.close().catch(() => undefined);
    const reason = messageOf(error) || ((error as NodeJS.ErrnoException).code ?? "no answer");
    throw new InputError(
      `Cannot reach the queue at ${redactUrl(url)}: ${reason}. Check the URL, and that the server is running.`,
    );
  }
}
