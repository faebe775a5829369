// Connections to PostgreSQL, and what their failures mean.
import pg from "pg";
import { codeOf, messageOf, UnavailableError } from "../../errors.js";
import { retrying } from "../../retry.js";

/** A server that stops within a transaction holds up the repo's other writers for this long. */
export const SILENT_TRANSACTION_MS = 5000;
const CONNECT_MS = 10_000;
const CONFLICT_PAUSES_MS = [0, 2, 5, 10, 20, 50, 100, 200, 500];
/** serialization_failure and deadlock_detected. The transaction has been rolled back. */
const CONFLICTS = ["40001", "40P01"];

/** A database that lacks one of these does without. */
const SETTINGS = [
  `set idle_in_transaction_session_timeout = ${SILENT_TRANSACTION_MS}`,
  "select set_config('synchronous_commit', 'on', false) where current_setting('synchronous_commit') = 'off'",
  // Every statement should walk the primary key, even while the statistics are those of an empty table.
  "set enable_seqscan = off",
  "set enable_sort = off",
  "set plan_cache_mode = force_generic_plan",
  "set jit = off",
];

/** `patienceMs` is how long an answer may take. */
export function createPool(url: string, connections: number, patienceMs: number): pg.Pool {
  const pool = new pg.Pool({
    connectionString: url,
    fallback_application_name: "labelvault",
    max: connections,
    pipeline: true,
    keepAlive: true,
    connectionTimeoutMillis: CONNECT_MS,
    idleTimeoutMillis: 60_000,
    query_timeout: patienceMs,
    types: { getTypeParser },
  });
  // A broken connection fails its queries and leaves the pool, so its event needs no more than to be heard.
  const ignore = (): void => undefined;
  return pool.on("error", ignore).on("connect", (client) => {
    client.on("error", ignore);
    for (const setting of SETTINGS) client.query(setting).catch(ignore);
  });
}

function getTypeParser(type: number): (text: string) => unknown {
  const usual = pg.types.getTypeParser(type) as (text: string) => unknown;
  if (type !== Number(pg.types.builtins.BYTEA)) return usual;
  // In memory of its own, because a slice of Node's pool would keep all that alive while the row is cached.
  return (text) => {
    if (!text.startsWith("\\x")) return usual(text);
    const bytes = Buffer.allocUnsafeSlow(text.length / 2 - 1);
    bytes.write(text.slice(2), "hex");
    return bytes;
  };
}

/** A `bytea[]` parameter in the protocol's binary form. As text it would be twice as long, and slow to parse. */
export function byteaArray(items: readonly (string | Buffer)[]): Buffer {
  const header = [1, 0, pg.types.builtins.BYTEA, items.length, 1]; // dimensions, nulls, type, length, first index
  const bytes = Buffer.allocUnsafe(items.reduce((sum, { length }) => sum + 4 + length, 4 * header.length));
  let at = header.reduce((offset, field) => bytes.writeInt32BE(field, offset), 0);
  for (const item of items) {
    at = bytes.writeInt32BE(item.length, at);
    at += typeof item === "string" ? bytes.write(item, at, "latin1") : item.copy(bytes, at);
  }
  return bytes;
}

/** For a statement that cannot have parameters. */
export function byteaLiteral(key: string): string {
  return `decode('${Buffer.from(key, "latin1").toString("hex")}', 'hex')`;
}

export function isConflict(error: unknown): boolean {
  return CONFLICTS.includes(codeOf(error instanceof UnavailableError ? error.cause : error) ?? "");
}

export function retryingConflicts<T>(work: () => Promise<T>): Promise<T> {
  return retrying(work, isConflict, CONFLICT_PAUSES_MS);
}

/** Whether the database itself has said no, so that nothing was done. Classes 08 and 57P end the connection at any moment. */
export function isRefusal(error: unknown): boolean {
  return error instanceof pg.DatabaseError && !/^(08|57P|40003)/.test(error.code ?? "08");
}

export function reasonOf(cause: unknown): string {
  return messageOf(cause) || (codeOf(cause) ?? "no answer");
}

export function failure(action: string, cause: unknown): UnavailableError {
  return new UnavailableError(`the database cannot ${action}: ${reasonOf(cause)}`, { cause });
}
