// An OrderedStore in one table. Its SQL is also that of CockroachDB and YugabyteDB.
import pg from "pg";
import { slicesOf } from "../../collections.js";
import { forEachAhead } from "../../concurrency.js";
import { StartupError } from "../../errors.js";
import {
  keyFromBytes,
  keyToBytes,
  PreconditionFailedError,
  sameValue,
  type Changes,
  type Entry,
  type Key,
  type KeyRange,
  type OrderedStore,
  type Precondition,
  type Turn,
} from "../ordered-store.js";
import { byteaArray, byteaLiteral, createPool, failure, reasonOf, retryingConflicts } from "./connections.js";
import { Transaction } from "./transaction.js";

export interface PostgresSettings {
  readonly url: string;
  /** One database can hold several datasets, each in its own. */
  readonly table: string;
  /** Half are for reads and half for writes, so that writers that wait for a turn cannot hold up its reads. */
  readonly connections: number;
}

const PATIENCE_MS = { read: 20_000, write: 120_000 };
const KEYS_IN_STATEMENT = 2000;
/** A scan cannot ask for so many bytes, so it fits its pages to the rows that it has seen. */
const SCAN_PAGE = { first: 128, most: 2000, bytes: 2 ** 20 };
/** A longer range is estimated. */
const ROWS_MEASURED = 20_000;

export async function openPostgresStore(settings: PostgresSettings): Promise<OrderedStore> {
  const store = new PostgresStore(settings);
  try {
    await store.prepare();
    return store;
  } catch (cause) {
    await store.close();
    const message = `cannot open ${store.description} (${reasonOf(cause)}); check the url under [store.main]`;
    throw new StartupError(message, { cause });
  }
}

class PostgresStore implements OrderedStore {
  readonly description: string;
  readonly shared = true;
  private readonly table: string;
  private readonly readers: pg.Pool;
  private readonly writers: pg.Pool;

  constructor({ url, table, connections }: PostgresSettings) {
    const { host, port, database } = new pg.Client(url);
    this.description = `postgres @ ${host}:${port}/${database}, table ${table}`;
    this.table = pg.escapeIdentifier(table);
    this.readers = createPool(url, Math.ceil(connections / 2), PATIENCE_MS.read);
    this.writers = createPool(url, Math.floor(connections / 2), PATIENCE_MS.write);
  }

  async prepare(): Promise<void> {
    const { rows } = await this.readers.query<[boolean]>({ text: "select pg_is_in_recovery()", rowMode: "array" });
    if (rows[0][0]) throw new Error("it is a standby, whose answers may be out of date");
    const probe = (): Promise<unknown> => this.readers.query(`select k, v from ${this.table} limit 0`);
    const create = `create table if not exists ${this.table} (k bytea primary key, v bytea not null)`;
    // A role that may not create tables can use one that is there, and of servers that create it together, some fail.
    await probe().catch(() =>
      this.writers.query(create).then(probe, (error: Error) => probe().catch(() => Promise.reject(error))),
    );
  }

  async get(key: Key): Promise<Buffer | undefined> {
    return (await this.getMany([key]))[0];
  }

  async getMany(keys: readonly Key[]): Promise<(Buffer | undefined)[]> {
    const found = new Map<Key, Buffer>();
    const text = `select k, v from ${this.table} where k = any($1::bytea[])`;
    const readSome = async (some: readonly Key[]): Promise<void> => {
      for (const [key, value] of await this.read<[Buffer, Buffer]>({ name: "get", text, values: [byteaArray(some)] }))
        found.set(keyFromBytes(key), value);
    };
    if (keys.length > KEYS_IN_STATEMENT) await forEachAhead(slicesOf(keys, KEYS_IN_STATEMENT), 2, readSome);
    else if (keys.length > 0) await readSome(keys);
    return keys.map((key) => found.get(key));
  }

  /** Each page is a statement of its own, so a slow reader holds no connection and no snapshot. */
  async *scan({ from, before, reverse = false, limit = Infinity }: KeyRange): AsyncGenerator<Entry[]> {
    const order = reverse ? "desc" : "asc";
    const text = `select k, v from ${this.table} where k >= $1 and k < $2 order by k ${order} limit $3`;
    for (let page = SCAN_PAGE.first; limit > 0 && from < before;) {
      const values = [keyToBytes(from), keyToBytes(before), Math.min(page, limit)];
      const rows = await this.read<[Buffer, Buffer]>({ name: `scan ${order}`, text, values });
      const entries = rows.map(([key, value]) => ({ key: keyFromBytes(key), value }));
      if (entries.length === 0) return;
      const { key: last } = entries[entries.length - 1];
      const bytes = entries.reduce((sum, { key, value }) => sum + key.length + value.length, 0);
      yield entries;
      if (rows.length < page) return;
      if (reverse) before = last;
      else from = `${last}\0`;
      limit -= rows.length;
      page = Math.min(Math.ceil((page * SCAN_PAGE.bytes) / bytes), 4 * page, SCAN_PAGE.most);
    }
  }

  write(changes: Changes, precondition?: Precondition): Promise<void> {
    return retryingConflicts(async () => {
      const transaction = await Transaction.begin(this.writers, this.table, precondition?.key);
      try {
        if (!sameValue(transaction.value, precondition?.value)) throw new PreconditionFailedError();
        await transaction.write(changes);
      } finally {
        transaction.end();
      }
    });
  }

  takeTurn(key: Key): Promise<Turn> {
    return retryingConflicts(() => Transaction.begin(this.writers, this.table, key));
  }

  async sizeOf({ from, before }: KeyRange): Promise<number> {
    const range = `from ${this.table} where k >= ${byteaLiteral(from)} and k < ${byteaLiteral(before)}`;
    const sizes = `select octet_length(k) + octet_length(v) as size ${range} limit ${ROWS_MEASURED}`;
    const [measured] = await this.read<string[]>({ text: `select count(*), sum(size) from (${sizes}) as sizes` });
    const [rows, bytes] = measured.map(Number);
    if (rows < ROWS_MEASURED) return bytes;
    const plan = await this.read<string[]>({ text: `explain select k ${range}` });
    const estimate = Number(/ rows=(\d+)/.exec(plan.join())?.[1] ?? 0);
    return Math.round((bytes / rows) * Math.max(estimate, rows));
  }

  async close(): Promise<void> {
    await Promise.all([this.readers, this.writers].filter(({ ending }) => !ending).map((pool) => pool.end()));
  }

  private async read<Row extends unknown[]>(query: pg.QueryConfig): Promise<Row[]> {
    try {
      return (await retryingConflicts(() => this.readers.query<Row>({ ...query, rowMode: "array" }))).rows;
    } catch (cause) {
      throw failure("be read", cause);
    }
  }
}
