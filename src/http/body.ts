import { createHash } from "node:crypto";
import type { IncomingMessage, ServerResponse } from "node:http";
import { setImmediate as nextTurn } from "node:timers/promises";
import type { ZodType } from "zod";
import type { Incoming } from "../datatypes/incoming.js";
import { InvalidInputError, KnownError, TooLargeError } from "../errors.js";
import { decodeText, parseJson } from "../formats/json.js";
import { decodeLabelList, decodePointList } from "../formats/labels/label-list.js";
import { LIMITS } from "../limits.js";
import type { Ticket } from "./limits/admission.js";
import { checkEntries, checkJson, checkList, checkMappings } from "./limits/body-shape.js";
import { refusePast, type Limits } from "./limits/limits.js";

const MiB = 2 ** 20;
/** A body of up to this much takes no more than its connection does, and never waits. */
const LIGHT_BYTES = 2 ** 16;
/** What is made of a body, as a multiple of its size. */
const GROWTH = 3;
/** What an upload usually holds before it commits a part. */
const UPLOAD_BYTES = 32 * MiB;

/** A request's body, which can be read once. Clients send any content type with any content, so that is ignored. */
export class Body implements Incoming {
  /** What has been read whole. */
  received: Buffer = Buffer.alloc(0);
  private readonly request: IncomingMessage;

  constructor(
    private readonly response: ServerResponse,
    private readonly limits: Limits,
    private readonly ticket: Ticket,
    /** The MD5 that the client says it has. */
    private readonly hash: string | undefined,
  ) {
    this.request = response.req;
  }

  get mostHeld(): number {
    return this.limits.bodyMiB * MiB;
  }

  get length(): number | undefined {
    const stated = this.request.headers["content-length"];
    return stated === undefined ? undefined : Number(stated);
  }

  readonly checkInflated = (bytes: number): void => refusePast(this.limits, "inflatedMiB", bytes / MiB);

  /** For an upload, which is worked on as it comes. */
  chunks(): AsyncGenerator<Buffer> {
    return this.read((length) => refusePast(this.limits, "uploadMiB", length / MiB), UPLOAD_BYTES);
  }

  /** `most` is the route's own limit. */
  bytes(most = Infinity): Promise<Buffer> {
    return this.whole("bodyMiB", most);
  }

  /** For a body that is taken apart into many items. */
  list(): Promise<Buffer> {
    return this.whole("listMiB", Infinity);
  }

  /** `most` is the route's own limit. */
  async labels(most = Infinity, limit: "labels" | "indices" = "labels"): Promise<BigUint64Array> {
    return decodeLabelList(checkList(await this.list(), 1, this.limits, limit), most);
  }

  async points(): Promise<Int32Array> {
    return decodePointList(checkList(await this.list(), 3, this.limits, "labels"), Infinity);
  }

  /** A protobuf message that is a list of others. One of values may be as large as a value. */
  async entries(of?: "values"): Promise<Buffer> {
    return checkEntries(await (of ? this.bytes() : this.list()), this.limits);
  }

  async mappings(): Promise<Buffer> {
    return checkMappings(await this.list(), this.limits);
  }

  /** For JSON that a data type parses itself. */
  async jsonBytes(kind: "settings" | "list" = "settings"): Promise<Buffer> {
    return checkJson(await (kind === "list" ? this.list() : this.bytes(LIMITS.settingsBytes)), this.limits);
  }

  /** An empty body reads as `{}`. */
  async json<T>(schema: ZodType<T>, kind?: "list"): Promise<T> {
    const text = decodeText(await this.jsonBytes(kind));
    const result = schema.safeParse(text.trim() === "" ? {} : parseJson(text));
    if (result.success) return result.data;
    const [{ path, message }] = result.error.issues;
    const place = path.length > 0 ? `"${path.join(".")}" in the JSON body` : "the JSON body";
    throw new InvalidInputError(`${place} is wrong: ${message.replace(/^Invalid input: /, "")}`);
  }

  private async whole(limit: "bodyMiB" | "listMiB", most: number): Promise<Buffer> {
    const check = (length: number): void => {
      if (length > most) throw new TooLargeError(`the body of this request can have at most ${most} bytes`);
      refusePast(this.limits, limit, length / MiB);
    };
    // The parser hands over the body in the same turn of the event loop as the headers, but after their promises.
    if (!this.request.readableLength) await nextTurn();
    const bytes =
      this.takeIfArrived(check) ?? (await this.gather(this.read(check, Math.min(most, this.limits[limit] * MiB))));
    const digest = this.hash && createHash("md5").update(bytes).digest("hex");
    if (digest !== this.hash?.toLowerCase())
      throw new InvalidInputError(`the body's MD5 is ${digest}, which is not the hash that was given`);
    return (this.received = bytes);
  }

  /** A short body mostly comes with its headers. */
  private takeIfArrived(check: (length: number) => void): Buffer | undefined {
    const { request, length } = this;
    if (!length || request.readableLength !== length) return undefined;
    check(length);
    return request.read() as Buffer;
  }

  /** A body of known length is never in memory twice. */
  private async gather(source: AsyncIterable<Buffer>): Promise<Buffer> {
    const [chunks, { length }] = [[] as Buffer[], this];
    let whole: Buffer | undefined;
    let filled = 0;
    for await (const chunk of source) {
      if (length === undefined || chunk.length === length) chunks.push(chunk);
      else filled += chunk.copy((whole ??= Buffer.allocUnsafe(length)), filled);
    }
    return whole ?? (chunks.length === 1 ? chunks[0] : Buffer.concat(chunks));
  }

  /** While it waits for its turn nothing is read, which is what slows the sender down. */
  private async *read(check: (length: number) => void, mostHeld: number): AsyncGenerator<Buffer> {
    const { request, length } = this;
    const takeTurn = (): Promise<void> => this.ticket.take(GROWTH * Math.min(length ?? Infinity, mostHeld));
    check(length ?? 0);
    if ((length ?? 0) > LIGHT_BYTES) await takeTurn();
    if (request.headers.expect) this.response.writeContinue();
    let received = 0;
    try {
      for await (const chunk of request.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
        check((received += chunk.length));
        if (length === undefined && received > LIGHT_BYTES) await takeTurn();
        yield chunk;
      }
    } catch (cause) {
      if (cause instanceof KnownError) throw cause;
      throw new InvalidInputError(`the request was cut off after ${received} bytes`, { cause });
    } finally {
      // Most clients read the answer only once they have sent everything.
      request.resume();
    }
  }
}
