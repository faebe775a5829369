import { ClassicLevel } from "classic-level";
import { Turns } from "../concurrency.js";
import { codeOf, messageOf, StartupError, UnavailableError } from "../errors.js";
import { DiskReserve } from "./disk-reserve.js";
import { makeFolder } from "./folders.js";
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
} from "./ordered-store.js";

const MiB = 2 ** 20;
/** Up to this many keys are read faster on the spot than by a trip through the thread pool. */
const FEW_KEYS = 16;
const SCAN_BATCH = { entries: 1000, bytes: MiB };

export async function openLevelStore(path: string, cacheBytes: number, reserveMiB = 0): Promise<OrderedStore> {
  try {
    await makeFolder(path);
    const db = new ClassicLevel<Buffer, Buffer>(path, {
      keyEncoding: "buffer",
      valueEncoding: "buffer",
      cacheSize: cacheBytes,
      // A start-up replays up to this much.
      writeBufferSize: 16 * MiB,
      maxFileSize: 8 * MiB,
    });
    await db.open();
    return new LevelStore(db, new DiskReserve(path, reserveMiB));
  } catch (error) {
    const cause = error instanceof Error && error.cause ? error.cause : error;
    const message =
      codeOf(cause) === "LEVEL_LOCKED"
        ? `the store in ${path} is held by another process; stop that one, or set another path under [store.main]`
        : `cannot open the store in ${path} (${messageOf(cause)}); check the path under [store.main] and its permissions`;
    throw new StartupError(message, { cause });
  }
}

class LevelStore implements OrderedStore {
  readonly description: string;
  /** LevelDB has no conditional write, but only this process can hold it, so taking turns makes one. */
  private readonly writers = new Turns();
  private writeFailure: unknown;
  /** What the last write left under the key of its precondition, which is mostly that of the next. */
  private lastGuard: Precondition | undefined;

  constructor(
    private readonly db: ClassicLevel<Buffer, Buffer>,
    private readonly reserve: DiskReserve,
  ) {
    this.description = `leveldb @ ${db.location}`;
  }

  async get(key: Key): Promise<Buffer | undefined> {
    return (await this.getMany([key]))[0];
  }

  async getMany(keys: readonly Key[]): Promise<(Buffer | undefined)[]> {
    try {
      if (keys.length <= FEW_KEYS) return keys.map((key) => this.db.getSync(keyToBytes(key)));
      return await this.db.getMany(keys.map(keyToBytes));
    } catch (cause) {
      throw failure("be read", cause);
    }
  }

  async *scan({ from, before, reverse = false, limit = Infinity }: KeyRange): AsyncGenerator<Entry[]> {
    if (from >= before) return;
    const range = {
      gte: keyToBytes(from),
      lt: keyToBytes(before),
      reverse,
      limit,
      highWaterMarkBytes: SCAN_BATCH.bytes,
    };
    let iterator;
    try {
      iterator = this.db.iterator(range);
      for (let batch; (batch = await iterator.nextv(SCAN_BATCH.entries)).length > 0;)
        yield batch.map(([key, value]) => ({ key: keyFromBytes(key), value }));
    } catch (cause) {
      throw failure("be read", cause);
    } finally {
      await iterator?.close();
    }
  }

  write(changes: Changes, precondition?: Precondition): Promise<void> {
    return this.writers.take(async () => {
      // A failed write can leave a torn record in LevelDB's log, and recovery may drop what is appended after it.
      if (this.writeFailure) throw failure("be written until the server is restarted", this.writeFailure);
      if (precondition) {
        const { key, value } = precondition;
        if (!sameValue(this.lastGuard?.key === key ? this.lastGuard.value : await this.get(key), value))
          throw new PreconditionFailedError();
      }
      let bytes = 0;
      for (const [key, value] of changes) bytes += key.length + (value?.length ?? 0);
      await this.reserve.claim(bytes);
      this.lastGuard =
        precondition && changes.has(precondition.key)
          ? { key: precondition.key, value: changes.get(precondition.key) }
          : undefined;
      try {
        const batch = this.db.batch();
        for (const [key, value] of changes) {
          if (value) batch.put(keyToBytes(key), value);
          else batch.del(keyToBytes(key));
        }
        await batch.write({ sync: true });
      } catch (cause) {
        this.writeFailure = cause;
        throw failure("be written", cause);
      }
    });
  }

  sizeOf({ from, before }: KeyRange): Promise<number> {
    return this.db.approximateSize(keyToBytes(from), keyToBytes(before));
  }

  close(): Promise<void> {
    return this.writers.take(() => this.db.close());
  }
}

function failure(action: string, cause: unknown): UnavailableError {
  return new UnavailableError(`the store cannot ${action}: ${messageOf(cause)}`, { cause });
}
