// Ranges of packs, read through a cache of pages. A request to S3 costs about as much as half a megabyte of its answer.
import { LRUCache } from "lru-cache";
import { forEachAhead } from "../../concurrency.js";
import { CorruptDataError } from "../../errors.js";
import { ChunkReader } from "../../formats/bytes.js";
import type { PackRange } from "../pack-store.js";

export const PAGE_BYTES = 2 ** 16;
/** In pages: the widest gap that a request reads through, the most that it reads ahead, and its greatest length. */
const MOST = { gap: 8, ahead: 32, run: 128 };
const REQUESTS_FOR_READ = 4;
const PAGE_OVERHEAD_BYTES = 300;
const NOTHING = Buffer.alloc(0);

/** Gives the range as `pagesIn` cuts it. There are fewer pages if the pack ends sooner. */
export type FetchPages = (pack: string, range: PackRange) => Promise<Buffer[]>;

/** The part of a range that lies in one page. */
interface Piece {
  readonly target: Buffer;
  readonly start: number;
}

/** Each page has memory of its own, so that dropping it frees that. Only the last can be short. */
export async function pagesIn(chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>): Promise<Buffer[]> {
  const [reader, pages] = [new ChunkReader(chunks), [] as Buffer[]];
  while (!(await reader.atEnd())) {
    const page = Buffer.allocUnsafeSlow(PAGE_BYTES);
    pages.push(page.subarray(0, await reader.fill(page)));
  }
  return pages;
}

export class PageCache {
  private readonly pages: LRUCache<string, Buffer>;
  /** The pages that are on their way, so that readers share a request. */
  private readonly coming = new Map<string, Promise<Buffer>>();
  /** The keys in `pages`, by pack. */
  private readonly keysOf = new Map<string, Set<string>>();

  constructor(
    private readonly bytes: number,
    private readonly fetchPages: FetchPages,
  ) {
    this.pages = new LRUCache({
      max: Math.max(1, Math.floor(bytes / (PAGE_BYTES + PAGE_OVERHEAD_BYTES))),
      dispose: (_page, key) => {
        const pack = key.slice(0, key.lastIndexOf(" "));
        const keys = this.keysOf.get(pack);
        if (keys?.delete(key) && keys.size === 0) this.keysOf.delete(pack);
      },
    });
  }

  /** The bytes are the caller's own. */
  async read(pack: string, ranges: readonly PackRange[]): Promise<Buffer[]> {
    const results = ranges.map(({ length }) => Buffer.allocUnsafe(length));
    const pieces = piecesByPage(ranges, results);
    const deliver = (number: number, page: Buffer): void => {
      for (const { target, start } of pieces.get(number) ?? []) {
        if (start + target.length <= page.length) page.copy(target, 0, start);
        else throw this.tooShort(pack, ranges);
      }
    };
    const missing: number[] = [];
    for (const number of pieces.keys()) {
      const page = this.pages.get(keyOf(pack, number));
      if (page) deliver(number, page);
      else missing.push(number);
    }
    await forEachAhead(runsOf(missing), REQUESTS_FOR_READ, async (run) => {
      this.request(pack, run);
      const pages = run.map((number) => Promise.resolve(this.find(pack, number) ?? NOTHING));
      (await Promise.all(pages)).forEach((page, index) => deliver(run[index], page));
    });
    return results;
  }

  /** Keeps a pack that has just been written, unless that would push out most of the rest. */
  async fill(pack: string, whole: Buffer): Promise<void> {
    if (whole.length <= this.bytes / 2) this.keep(pack, 0, await pagesIn([whole]));
  }

  forget(pack: string): void {
    for (const key of this.keysOf.get(pack) ?? []) this.pages.delete(key);
  }

  private find(pack: string, number: number): Buffer | Promise<Buffer> | undefined {
    return this.pages.get(keyOf(pack, number)) ?? this.coming.get(keyOf(pack, number));
  }

  private has(pack: string, number: number): boolean {
    return this.pages.has(keyOf(pack, number)) || this.coming.has(keyOf(pack, number));
  }

  /** Afterwards each page of the run is here or on its way. */
  private request(pack: string, run: readonly number[]): void {
    const absent = run.filter((number) => !this.has(pack, number));
    if (absent.length === 0) return;
    const first = absent[0];
    let end = absent[absent.length - 1] + 1;
    // As far ahead as the pack has been read without a break: doubling for a scan, and nothing for a lone block.
    for (let back = 1; back <= MOST.ahead && this.has(pack, first - back) && !this.has(pack, end); back++) end++;

    const fetching = this.fetchPages(pack, { offset: first * PAGE_BYTES, length: (end - first) * PAGE_BYTES });
    const keys = Array.from({ length: end - first }, (_, index) => keyOf(pack, first + index));
    const own = keys.filter((key) => !this.coming.has(key));
    const arrival = fetching
      .then((pages) => (this.keep(pack, first, pages), pages))
      .finally(() => own.forEach((key) => this.coming.delete(key)));
    keys.forEach((key, index) => {
      if (this.coming.has(key)) return;
      const page = arrival.then((pages) => pages.at(index) ?? NOTHING);
      page.catch(() => undefined); // It is reported to whoever wants the page.
      this.coming.set(key, page);
    });
  }

  private keep(pack: string, first: number, pages: readonly Buffer[]): void {
    pages.forEach((page, index) => {
      const key = keyOf(pack, first + index);
      this.pages.set(key, page);
      this.keysOf.set(pack, (this.keysOf.get(pack) ?? new Set<string>()).add(key));
    });
  }

  /** Its last page is forgotten too, so that a pack that has been restored is seen whole. */
  private tooShort(pack: string, ranges: readonly PackRange[]): CorruptDataError {
    this.forget(pack);
    const end = ranges.reduce((most, { offset, length }) => Math.max(most, offset + length), 0);
    return new CorruptDataError(`pack ${pack} ends before byte ${end}`);
  }
}

function keyOf(pack: string, page: number): string {
  return `${pack} ${page}`;
}

function piecesByPage(ranges: readonly PackRange[], results: readonly Buffer[]): Map<number, Piece[]> {
  const pieces = new Map<number, Piece[]>();
  ranges.forEach(({ offset, length }, index) => {
    for (let done = 0; done < length;) {
      const [number, start] = [Math.floor((offset + done) / PAGE_BYTES), (offset + done) % PAGE_BYTES];
      const target = results[index].subarray(done, done + PAGE_BYTES - start);
      if (!pieces.get(number)?.push({ target, start })) pieces.set(number, [{ target, start }]);
      done += target.length;
    }
  });
  return pieces;
}

/** The pages in order, grouped so that each group takes one request. */
function runsOf(pages: readonly number[]): number[][] {
  const runs: number[][] = [];
  for (const page of pages.toSorted((a, b) => a - b)) {
    const run = runs.at(-1);
    if (run && page - run[run.length - 1] <= MOST.gap + 1 && page - run[0] < MOST.run) run.push(page);
    else runs.push([page]);
  }
  return runs;
}
