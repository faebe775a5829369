import { createHash } from "node:crypto";
import type { IncomingMessage, ServerResponse } from "node:http";
import { setImmediate as nextTurn } from "node:timers/promises";
import type { ZodType } from "zod";
import { InvalidInputError, TooLargeError } from "../errors.js";
import { decodeText, parseJson } from "../formats/json.js";
import { decodeLabelList } from "../formats/labels/label-list.js";
import { LIMITS } from "../limits.js";

/** A request's body, which can be read once. Clients send any content type with any content, so that is ignored. */
export class Body {
  /** What `bytes` has read. */
  received: Buffer = Buffer.alloc(0);

  constructor(
    private readonly request: IncomingMessage,
    private readonly response: ServerResponse,
    /** The MD5 that the client says it has. */
    private readonly hash: string | undefined,
  ) {}

  /** Undefined if it comes in chunks. */
  get length(): number | undefined {
    const stated = this.request.headers["content-length"];
    return stated === undefined ? undefined : Number(stated);
  }

  async *chunks(limit = Infinity): AsyncGenerator<Buffer> {
    const { request } = this;
    const refuseAbove = (length: number): void => {
      if (length > limit) throw new TooLargeError(`the body of this request can have at most ${limit} bytes`);
    };
    refuseAbove(this.length ?? 0);
    if (request.headers.expect) this.response.writeContinue();
    let received = 0;
    try {
      for await (const chunk of request.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
        refuseAbove((received += chunk.length));
        yield chunk;
      }
    } catch (cause) {
      if (cause instanceof TooLargeError) throw cause;
      throw new InvalidInputError(`the request was cut off after ${received} bytes`, { cause });
    } finally {
      // Most clients read the answer only once they have sent everything.
      request.resume();
    }
  }

  async bytes(limit: number = LIMITS.bodyBytes): Promise<Buffer> {
    // The parser hands over the body in the same turn of the event loop as the headers, but after their promises.
    if (!this.request.readableLength) await nextTurn();
    const bytes = this.takeIfArrived(limit) ?? (await this.gather(limit));
    const digest = this.hash && createHash("md5").update(bytes).digest("hex");
    if (digest !== this.hash?.toLowerCase())
      throw new InvalidInputError(`the body's MD5 is ${digest}, which is not the hash that was given`);
    return (this.received = bytes);
  }

  /** A short body mostly comes with its headers. */
  private takeIfArrived(limit: number): Buffer | undefined {
    const { request, length } = this;
    return length && length <= limit && request.readableLength === length ? (request.read() as Buffer) : undefined;
  }

  private async gather(limit: number): Promise<Buffer> {
    const chunks: Buffer[] = [];
    for await (const chunk of this.chunks(limit)) chunks.push(chunk);
    return chunks.length === 1 ? chunks[0] : Buffer.concat(chunks);
  }

  async labels(limit: number = LIMITS.labelsInList): Promise<BigUint64Array> {
    return decodeLabelList(await this.bytes(LIMITS.listBytes), limit);
  }

  /** An empty body reads as `{}`. */
  async json<T>(schema: ZodType<T>, limit: number = LIMITS.settingsBytes): Promise<T> {
    const text = decodeText(await this.bytes(limit));
    const result = schema.safeParse(text.trim() === "" ? {} : parseJson(text));
    if (result.success) return result.data;
    const [{ path, message }] = result.error.issues;
    const place = path.length > 0 ? `"${path.join(".")}" in the JSON body` : "the JSON body";
    throw new InvalidInputError(`${place} is wrong: ${message.replace(/^Invalid input: /, "")}`);
  }
}
