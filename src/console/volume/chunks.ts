// The precomputed chunks that the slice is cut from.
import { LRUCache } from "lru-cache";
import { readLayerFile } from "../core/server.js";

const CACHE_BYTES = 192 * 2 ** 20;
/** A browser has six connections to a server, and the events, the meshes and an edit need some too. */
const MAX_REQUESTS = 3;

/** A state of the data. */
export interface Moment {
  /** With `@MUTATION` if it is of the past. */
  readonly uuid: string;
  readonly mutationId: number;
}

export interface Chunk {
  /** It is at least as new as this. */
  readonly moment: Moment;
  readonly bytes?: Uint8Array;
  readonly error?: unknown;
}

/** An instance's name, and a file of its source. */
export type ChunkName = readonly [instance: string, file: string];

/**
 * A chunk is kept under its place alone, so the one from before a change is shown until the new one has come.
 * The browser asks for that by ETag, and the server sends only those that differ.
 */
export class Chunks {
  private readonly cache = new LRUCache<string, Chunk>({
    maxSize: CACHE_BYTES,
    sizeCalculation: ({ bytes }) => 256 + (bytes?.length ?? 0),
  });
  /** Held apart from the cache, which could otherwise drop one chunk of a slice to make room for the next, for ever. */
  private wanted = new Map<string, { name: ChunkName; chunk?: Chunk }>();
  private readonly requests = new Map<string, AbortController>();
  private moment?: Moment;

  constructor(private readonly onArrival: () => void) {}

  get(name: ChunkName): Chunk | undefined {
    return this.wanted.get(String(name))?.chunk ?? this.cache.get(String(name));
  }

  isCurrent(chunk: Chunk | undefined): boolean {
    return chunk?.moment.uuid === this.moment?.uuid && chunk?.moment.mutationId === this.moment?.mutationId;
  }

  /** Loads these, the missing before the outdated and otherwise in order, and gives up on all others. */
  want(names: readonly ChunkName[], moment?: Moment): void {
    this.wanted = new Map(names.map((name) => [String(name), { name, chunk: this.get(name) }]));
    this.moment = moment;
    for (const [key, request] of this.requests) if (!this.wanted.has(key)) request.abort();
    this.requestMore();
  }

  private requestMore(): void {
    const ageOf = (chunk?: Chunk): number =>
      (chunk?.moment.uuid === this.moment?.uuid && chunk?.moment.mutationId) || 0;
    const due = [...this.wanted]
      .filter(([key, { chunk }]) => !this.isCurrent(chunk) && !this.requests.has(key))
      .sort(([, a], [, b]) => ageOf(a.chunk) - ageOf(b.chunk));
    for (const [, { name }] of due.slice(0, MAX_REQUESTS - this.requests.size))
      if (this.moment) void this.request(name, this.moment);
  }

  private async request(name: ChunkName, moment: Moment): Promise<void> {
    const [key, controller] = [String(name), new AbortController()];
    this.requests.set(key, controller);
    const chunk: Chunk = await readLayerFile(moment.uuid, ...name, controller.signal)
      .then(async (answer) => ({ moment, bytes: new Uint8Array(await answer.arrayBuffer()) }))
      .catch((error: unknown) => ({ moment, error }));
    this.requests.delete(key);
    if (!controller.signal.aborted) {
      if (chunk.bytes) this.cache.set(key, chunk);
      if (this.wanted.has(key)) this.wanted.set(key, { name, chunk });
      this.onArrival();
    }
    this.requestMore();
  }
}
