import { AsyncLocalStorage } from "node:async_hooks";
import type { QueryResult } from "kysely";
import { messageOf, SkytaskError } from "#core";
import type { Dialect, Engine, Statement } from "./dialect.js";
import { DatabaseError } from "./errors.js";
import { kysely } from "./libraries.js";
import { outlastOutage } from "./outage.js";
import type { Row } from "./table.js";

/** A transaction, or a savepoint within one. */
class Frame {
  isOpen = true;
  /** The error of a statement that failed here. PostgreSQL can then only roll back, and we hold SQLite to that. */
  failure: Error | undefined;
  #queue: Promise<unknown> = Promise.resolve();

  constructor(
    readonly connection: Engine,
    readonly depth: number,
    readonly isAllOrNothing = false,
  ) {}

  /** Savepoints form a stack, so concurrent calls within one frame must take turns. */
  enqueue<T>(work: () => Promise<T>): Promise<T> {
    const result = this.#queue.then(() => {
      if (!this.failure) return work();
      const message = `The transaction cannot go on after an error (${messageOf(this.failure)}).`;
      throw new DatabaseError(`${message} Use a savepoint to recover from one.`, { cause: this.failure });
    });
    this.#queue = result.catch(() => undefined);
    return result;
  }

  /** Refuses all further work, such as the rest of a `Promise.all`, and waits for what is under way. */
  async abandon(reason: unknown): Promise<void> {
    this.failure ??= new DatabaseError(messageOf(reason), { cause: reason });
    await this.#queue;
  }
}

/** The frames that enclose the running code, innermost first. They may belong to several sessions. */
interface Scope {
  readonly session: Session;
  readonly frame: Frame;
  /** Whether calls nested in this one get savepoints without asking. */
  readonly savepoints: boolean;
  readonly outer: Scope | undefined;
}

const scopes = new AsyncLocalStorage<Scope>();

/** Runs statements on an engine, in whichever of its own transactions the calling code is. */
export class Session {
  static readonly #shared = new WeakMap<Engine, Session>();

  constructor(
    readonly engine: Engine,
    private readonly dialect: Dialect,
    private readonly isRepeatable = false,
  ) {}

  /** The one session of all databases that share `connection`. */
  static of(connection: Engine, dialect: Dialect): Session {
    const session = Session.#shared.get(connection) ?? new Session(connection, dialect);
    Session.#shared.set(connection, session);
    return session;
  }

  get isInTransaction(): boolean {
    return this.#scope() !== undefined;
  }

  /** Whether any failure here undoes the whole transaction. */
  get isAllOrNothing(): boolean {
    return this.#scope()?.frame.isAllOrNothing ?? false;
  }

  run(statement: Statement): Promise<QueryResult<Row>> {
    const frame = this.#scope()?.frame;
    if (frame) return frame.enqueue(() => this.#sendIn(frame, statement));
    return this.#outermost(() => this.#send(this.engine, statement));
  }

  async runAll(statements: Iterable<Statement>): Promise<number> {
    let affected = 0;
    for (const statement of statements) affected += Number((await this.run(statement)).numAffectedRows ?? 0);
    return affected;
  }

  /** Runs `work` in a transaction that starts with `begin`, or within the one that encloses the call. */
  transaction<T>(
    begin: string,
    { savepoint, allOrNothing }: { savepoint: boolean; allOrNothing: boolean },
    work: () => T | Promise<T>,
  ): Promise<T> {
    const scope = this.#scope();
    if (!scope) {
      return this.#outermost(() =>
        this.engine.connection().execute((connection) => {
          const commands = { start: begin, keep: "commit", undo: ["rollback"] };
          const send = (sql: string): Promise<unknown> => this.#send(connection, { sql });
          return this.#enclose(new Frame(connection, 0, allOrNothing), commands, send, savepoint, work);
        }),
      );
    }
    if (!savepoint && !scope.savepoints) return Promise.resolve().then(work);

    const { frame } = scope;
    const name = `savepoint level_${frame.depth + 1}`;
    const commands = {
      start: name,
      keep: `release ${name}`,
      undo: [`rollback to ${name}`, `release ${name}`],
    };
    const send = (sql: string): Promise<unknown> => this.#sendIn(frame, { sql });
    const inner = new Frame(frame.connection, frame.depth + 1);
    return frame.enqueue(() => this.#enclose(inner, commands, send, true, work));
  }

  #outermost<T>(work: () => Promise<T>): Promise<T> {
    return this.isRepeatable ? outlastOutage(work) : work();
  }

  async #enclose<T>(
    frame: Frame,
    commands: { start: string; keep: string; undo: readonly string[] },
    send: (sql: string) => Promise<unknown>,
    savepoints: boolean,
    work: () => T | Promise<T>,
  ): Promise<T> {
    await send(commands.start);
    try {
      const result = await scopes.run({ session: this, frame, savepoints, outer: scopes.getStore() }, work);
      frame.isOpen = false;
      await frame.enqueue(() => send(commands.keep));
      return result;
    } catch (error) {
      await frame.abandon(error);
      // If undoing fails, the engine has rolled back by itself, and the first error says why.
      for (const command of commands.undo) await send(command).catch(() => undefined);
      throw error;
    } finally {
      frame.isOpen = false;
    }
  }

  #scope(): Scope | undefined {
    let scope = scopes.getStore();
    while (scope && !(scope.session === this && (scope.frame.isOpen || scope.frame.failure)))
      scope = scope.outer;
    return scope;
  }

  async #sendIn(frame: Frame, statement: Statement): Promise<QueryResult<Row>> {
    try {
      return await this.#send(frame.connection, statement);
    } catch (error) {
      frame.failure = error as Error;
      throw error;
    }
  }

  async #send(connection: Engine, { sql, parameters = [] }: Statement): Promise<QueryResult<Row>> {
    try {
      return await connection.executeQuery<Row>(kysely().CompiledQuery.raw(sql, parameters as unknown[]));
    } catch (error) {
      throw error instanceof SkytaskError ? error : this.dialect.translateError(error);
    }
  }
}
