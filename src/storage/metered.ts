// Stores that count their traffic, for GET /api/load and /metrics.
import type { Changes, Entry, KeyRange, OrderedStore } from "./ordered-store.js";
import type { PackStore } from "./pack-store.js";

const NO_TRAFFIC = {
  reads: 0,
  writes: 0,
  keyBytesRead: 0,
  keyBytesWritten: 0,
  valueBytesRead: 0,
  valueBytesWritten: 0,
  packBytesRead: 0,
  packBytesWritten: 0,
};

export type Traffic = typeof NO_TRAFFIC;

export class Meter {
  private second = 0;
  private current = { ...NO_TRAFFIC };
  private previous = NO_TRAFFIC;
  /** Of all seconds before the current one. */
  private earlier = NO_TRAFFIC;

  /** The counts of the second that is under way, to be added to. */
  now(): Traffic {
    const second = Math.floor(Date.now() / 1000);
    if (second !== this.second) {
      this.earlier = this.total();
      this.previous = second === this.second + 1 ? this.current : NO_TRAFFIC;
      this.current = { ...NO_TRAFFIC };
      this.second = second;
    }
    return this.current;
  }

  total(): Readonly<Traffic> {
    const total = { ...this.earlier };
    for (const name of Object.keys(total) as (keyof Traffic)[]) total[name] += this.current[name];
    return total;
  }

  lastSecond(): Readonly<Traffic> {
    this.now();
    return this.previous;
  }
}

function bytesIn(parts: Iterable<{ readonly length: number } | undefined>): number {
  let bytes = 0;
  for (const part of parts) bytes += part?.length ?? 0;
  return bytes;
}

export function meteredStore(store: OrderedStore, meter: Meter): OrderedStore {
  const countRead = (keys: readonly string[], values: readonly (Buffer | undefined)[]): void => {
    const traffic = meter.now();
    traffic.reads += keys.length;
    traffic.keyBytesRead += bytesIn(keys);
    traffic.valueBytesRead += bytesIn(values);
  };
  const countWrite = (changes: Changes): void => {
    const traffic = meter.now();
    traffic.writes += changes.size;
    traffic.keyBytesWritten += bytesIn(changes.keys());
    traffic.valueBytesWritten += bytesIn(changes.values());
  };
  const takeTurn = store.takeTurn?.bind(store);
  return {
    description: store.description,
    shared: store.shared,
    async get(key) {
      const value = await store.get(key);
      countRead([key], [value]);
      return value;
    },
    async getMany(keys) {
      const values = await store.getMany(keys);
      countRead(keys, values);
      return values;
    },
    async *scan(range: KeyRange): AsyncGenerator<Entry[]> {
      for await (const batch of store.scan(range)) {
        countRead(
          batch.map(({ key }) => key),
          batch.map(({ value }) => value),
        );
        yield batch;
      }
    },
    async write(changes, precondition) {
      await store.write(changes, precondition);
      countWrite(changes);
    },
    takeTurn:
      takeTurn &&
      (async (key) => {
        const turn = await takeTurn(key);
        const write = (changes: Changes): Promise<void> => turn.write(changes).then(() => countWrite(changes));
        return { value: turn.value, write, end: () => turn.end() };
      }),
    sizeOf: (range) => store.sizeOf(range),
    close: () => store.close(),
  };
}

export function meteredPacks(packs: PackStore, meter: Meter): PackStore {
  return {
    description: packs.description,
    async put(name, parts) {
      await packs.put(name, parts);
      meter.now().packBytesWritten += bytesIn(parts);
    },
    async read(name, ranges) {
      const parts = await packs.read(name, ranges);
      meter.now().packBytesRead += bytesIn(parts);
      return parts;
    },
    async *stream(name) {
      for await (const part of packs.stream(name)) {
        meter.now().packBytesRead += part.length;
        yield part;
      }
    },
    forget: packs.forget?.bind(packs),
    list: (folder) => packs.list(folder),
    delete: (name) => packs.delete(name),
    close: () => packs.close(),
  };
}
