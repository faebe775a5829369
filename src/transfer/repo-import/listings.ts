// Long answers go to temporary files before they are used. The server is then not kept waiting, a broken download can begin
// again, and the length is known.
import { createHash, randomUUID } from "node:crypto";
import { createReadStream } from "node:fs";
import { appendFile, rm } from "node:fs/promises";
import { join } from "node:path";
import { fileFailure } from "../../files/failures.js";
import { concatBytes } from "../../formats/bytes.js";
import { splitJsonItems } from "../../formats/json-items.js";
import type { Server, Side } from "./peer.js";

const PIECE_BYTES = 2 ** 22;

/** Bytes that are written once and then read. Up to a piece of them stays in memory. */
export class Listing {
  length = 0;
  private path: string | undefined;
  private waiting: Uint8Array[] = [];
  private waitingBytes = 0;

  constructor(
    private readonly scratch: () => Promise<string>,
    private readonly pieceBytes: number,
  ) {}

  async add(bytes: Uint8Array): Promise<void> {
    this.waiting.push(bytes);
    this.length += bytes.length;
    if ((this.waitingBytes += bytes.length) < this.pieceBytes) return;
    const path = (this.path ??= join(await this.scratch(), randomUUID()));
    await appendFile(path, concatBytes(this.waiting.splice(0))).catch((cause: unknown) => {
      throw fileFailure("write the temporary file", path, cause);
    });
    this.waitingBytes = 0;
  }

  async *chunks(): AsyncGenerator<Buffer> {
    if (this.path) yield* createReadStream(this.path, { highWaterMark: PIECE_BYTES });
    if (this.waitingBytes > 0) yield concatBytes(this.waiting);
  }

  /** Chunks that each end with a line, if the whole does. */
  async *lines(): AsyncGenerator<Buffer> {
    let rest: Buffer = Buffer.alloc(0);
    for await (const chunk of this.chunks()) {
      const all = Buffer.concat([rest, chunk]);
      rest = all.subarray(all.lastIndexOf("\n") + 1);
      if (rest.length < all.length) yield all.subarray(0, all.length - rest.length);
    }
    if (rest.length > 0) yield rest;
  }

  /** The items of the JSON list or object that a server gave. */
  async *items(from: Server): AsyncGenerator<string> {
    try {
      for await (const items of splitJsonItems(this.chunks())) yield* items;
    } catch (error) {
      throw from.asGarbled(error);
    }
  }

  async digest(): Promise<string> {
    const hash = createHash("sha256");
    for await (const chunk of this.chunks()) hash.update(chunk);
    return hash.digest("base64");
  }

  async discard(): Promise<void> {
    this.waiting = [];
    if (this.path) await rm(this.path, { force: true });
  }
}

/** The listings of one piece of work, which are discarded together. */
export class Listings {
  private readonly made: Listing[] = [];

  constructor(private readonly scratch: () => Promise<string>) {}

  create(pieceBytes = PIECE_BYTES): Listing {
    const listing = new Listing(this.scratch, pieceBytes);
    this.made.push(listing);
    return listing;
  }

  download(side: Side, route: string, onProgress?: (bytes: number) => void): Promise<Listing> {
    let listing: Listing | undefined;
    return side.server.read(side.path(route), {}, async (chunks) => {
      await listing?.discard();
      listing = this.create();
      for await (const chunk of chunks) {
        await listing.add(chunk);
        onProgress?.(listing.length);
      }
      return listing;
    });
  }

  async discard(): Promise<void> {
    for (const listing of this.made.splice(0)) await listing.discard();
  }
}
