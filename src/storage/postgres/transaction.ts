// A write, in two round trips: one locks and reads the key of its precondition, and the other sends its rows and commits.
import type pg from "pg";
import { codeOf } from "../../errors.js";
import {
  keyToBytes,
  PreconditionFailedError,
  UnknownOutcomeError,
  type Changes,
  type Key,
  type Turn,
} from "../ordered-store.js";
import { byteaArray, byteaLiteral, failure, isRefusal, reasonOf, SILENT_TRANSACTION_MS } from "./connections.js";

const UNIQUE_VIOLATION = "23505";
/** PostgreSQL takes no message of a gigabyte, and holds each whole in memory. */
const BYTES_IN_STATEMENT = 2 ** 24;
/** The connections on which the statements that can be long have been parsed. */
const prepared = new WeakSet<pg.PoolClient>();

export class Transaction implements Turn {
  value: Buffer | undefined;
  private client: pg.PoolClient | undefined;
  /** Tells the database that this server is at work, and has not stopped. */
  private readonly heartbeat = setInterval(
    () => void this.client?.query("select 1").catch(() => undefined),
    SILENT_TRANSACTION_MS / 5,
  );

  private constructor(
    client: pg.PoolClient,
    private readonly table: string,
    private readonly guard: Key | undefined,
  ) {
    this.client = client;
  }

  static async begin(pool: pg.Pool, table: string, guard: Key | undefined): Promise<Transaction> {
    let transaction: Transaction | undefined;
    try {
      const client = await pool.connect();
      transaction = new Transaction(client, table, guard);
      if (guard === undefined) await client.query("begin");
      else {
        const results: unknown = await client.query(
          `begin; select v from ${table} where k = ${byteaLiteral(guard)} for update`,
        );
        transaction.value = (results as pg.QueryResult<{ v: Buffer }>[])[1].rows.at(0)?.v;
      }
      return transaction;
    } catch (cause) {
      transaction?.end();
      throw failure("be written", cause);
    }
  }

  async write(changes: Changes): Promise<void> {
    const statements = [...this.statementsFor(changes), { text: "commit" }];
    const client = this.leave();
    if (!client) throw new Error("the transaction has ended");
    // PostgreSQL times a silence only until a statement's first message is whole. If that is a parse, and the server stops while
    // it sends the rows, its lock is held for good. So these are first run with no rows.
    if (!prepared.has(client)) statements.unshift(this.upsert([], []), this.delete([]));
    prepared.add(client);
    // After a statement that fails, the others fail too, and the commit rolls back.
    const outcomes = await Promise.allSettled(statements.map((statement) => client.query(statement)));
    const failed = outcomes.find((outcome) => outcome.status === "rejected");
    client.release(failed !== undefined);
    if (!failed) return;
    const cause: unknown = failed.reason;
    if (codeOf(cause) === UNIQUE_VIOLATION) throw new PreconditionFailedError();
    if (isRefusal(cause)) throw failure("be written", cause);
    throw new UnknownOutcomeError(`the database did not answer a write: ${reasonOf(cause)}`, { cause });
  }

  end(): void {
    const client = this.leave();
    client?.query("rollback").then(
      () => client.release(),
      () => client.release(true),
    );
  }

  private leave(): pg.PoolClient | undefined {
    const { client } = this;
    this.client = undefined;
    clearInterval(this.heartbeat);
    return client;
  }

  private *statementsFor(changes: Changes): Generator<pg.QueryConfig> {
    const { table, guard } = this;
    const deleted: Key[] = [];
    if (guard !== undefined && !this.value) {
      // An absent row cannot be locked, but of two that insert it, one fails.
      yield { name: "claim", text: `insert into ${table} (k, v) values ($1, '')`, values: [keyToBytes(guard)] };
      if (!changes.has(guard)) deleted.push(guard);
    }
    const [keys, values]: [Key[], Buffer[]] = [[], []];
    let bytes = 0;
    for (const [key, value] of changes) {
      if (!value) {
        deleted.push(key);
        continue;
      }
      keys.push(key);
      values.push(value);
      if ((bytes += key.length + value.length) < BYTES_IN_STATEMENT) continue;
      yield this.upsert(keys.splice(0), values.splice(0));
      bytes = 0;
    }
    if (keys.length > 0) yield this.upsert(keys, values);
    if (deleted.length > 0) yield this.delete(deleted);
  }

  private upsert(keys: readonly Key[], values: readonly Buffer[]): pg.QueryConfig {
    return {
      name: "upsert",
      text: `insert into ${this.table} (k, v) select * from unnest($1::bytea[], $2::bytea[]) on conflict (k) do update set v = excluded.v`,
      values: [byteaArray(keys), byteaArray(values)],
    };
  }

  private delete(keys: readonly Key[]): pg.QueryConfig {
    return { name: "delete", text: `delete from ${this.table} where k = any($1::bytea[])`, values: [byteaArray(keys)] };
  }
}
