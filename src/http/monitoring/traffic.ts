// What has been asked under /sisf/ since the server started. The rows that have been idle longest make room for new ones.
import { LRUCache } from "lru-cache";
import type { Point } from "../../formats/geometry.js";
import { SISF_LIMITS } from "../../precomputed/sisf/limits.js";

/** A client can give any text as its address. */
const ADDRESS_LENGTH = 64;

/** In microseconds. */
export interface Timing {
  readonly name: string;
  readonly size: Point;
  count: number;
  mean: number;
  /** The sum of the squared differences from the mean. */
  squares: number;
}

export class Traffic {
  readonly hits = new LRUCache<string, number>({ max: SISF_LIMITS.rowsInTable });
  readonly timings = new LRUCache<string, Timing>({ max: SISF_LIMITS.rowsInTable });

  countHit(address: string): void {
    // A slice of a string would keep all of it alive.
    const key = Buffer.from(address.slice(0, ADDRESS_LENGTH)).toString();
    this.hits.set(key, (this.hits.get(key) ?? 0) + 1);
  }

  /** Work that fails is not counted. */
  async timed<T>(name: string, size: Point, work: () => Promise<T>): Promise<T> {
    const began = performance.now();
    const result = await work();
    const [key, taken] = [`${name} ${size.join()}`, 1000 * (performance.now() - began)];
    const timing = this.timings.get(key) ?? { name, size, count: 0, mean: 0, squares: 0 };
    const surprise = taken - timing.mean;
    timing.mean += surprise / ++timing.count;
    timing.squares += surprise * (taken - timing.mean);
    this.timings.set(key, timing);
    return result;
  }
}
