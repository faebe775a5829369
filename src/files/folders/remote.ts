// Reading files over HTTP, from a web server or from S3, whatever the server makes of ranges and encodings.
import { InvalidInputError, UnavailableError } from "../../errors.js";
import { ChunkReader } from "../../formats/bytes.js";
import { decodeContent } from "../../formats/content-encoding.js";
import type { WebAnswer, WebHeaders } from "../../storage/web.js";
import { fileFailure } from "../failures.js";
import { Copies } from "./copies.js";
import type { ByteRange, FileStatus } from "./folder.js";

const MAX_WHOLE_BYTES = 2 ** 31;
/** A range that ends further in than this is not worth downloading the file again for. */
const NEAR_BYTES = 2 ** 18;

type Use<T> = (answer: WebAnswer) => Promise<T>;

export abstract class RemoteFiles {
  private readonly copies = new Copies();

  abstract addressOf(name: string): string;

  /** Undefined if there is no such file. `use` is given a success or a 416, and again after an UnavailableError. */
  protected abstract get<T>(name: string, headers: WebHeaders, use: Use<T>): Promise<T | undefined>;

  read(name: string, range?: ByteRange): Promise<Uint8Array | undefined> {
    return this.naming("read", name, () => (range ? this.readRange(name, range) : this.readWhole(name)));
  }

  /** It asks for one byte, since a signed URL does not allow HEAD, and the answer to that gives no reasons. */
  status(name: string): Promise<FileStatus | undefined> {
    return this.naming("read", name, () =>
      this.getFrom(name, { offset: 0, length: 1 }, async (answer) => {
        const { status, headers } = answer;
        const stated = encodingOf(answer)
          ? undefined
          : status === 206
            ? partIn(answer).size
            : headers["content-length"];
        const size = status === 416 ? 0 : stated === undefined ? await lengthOf(decoded(answer)) : Number(stated);
        return { size, stamp: `${size} ${headers.etag ?? headers["last-modified"] ?? ""}` };
      }),
    );
  }

  /** Puts the file's address on a failure of `work`. */
  protected naming<T>(verb: string, name: string, work: () => Promise<T>): Promise<T> {
    return work().catch((cause: unknown) => {
      throw fileFailure(verb, this.addressOf(name), cause);
    });
  }

  private readWhole(name: string): Promise<Uint8Array | undefined> {
    return this.get(name, { "accept-encoding": "gzip, br" }, async (answer) => {
      const tooLong = (): Error => new InvalidInputError("it has more than 2 GiB");
      if (Number(answer.headers["content-length"]) > MAX_WHOLE_BYTES) throw tooLong();
      const bytes = await new ChunkReader(decoded(answer)).read(MAX_WHOLE_BYTES + 1);
      if (bytes.length > MAX_WHOLE_BYTES) throw tooLong();
      return owned(bytes);
    });
  }

  private async readRange(name: string, range: ByteRange): Promise<Uint8Array | undefined> {
    const { offset, length } = range;
    if (length === 0) return (await this.status(name)) && new Uint8Array(0);
    let sizeLeft = 0;
    const bytes =
      this.copies.read(name, range) ??
      (await this.getFrom(name, range, async (answer) => {
        if (answer.status === 416) return new Uint8Array(0);
        if (answer.status !== 206)
          return offset + length > NEAR_BYTES
            ? this.copies.make(name, decoded(answer), range)
            : owned((await new ChunkReader(decoded(answer)).read(offset + length)).subarray(offset));
        const { first, end, size = end } = partIn(answer);
        if (first !== offset) throw new InvalidInputError(`the server sent from byte ${first}, not from ${offset}`);
        const due = Math.min(end - first, length);
        const part = await new ChunkReader(answer.chunks).read(due);
        if (part.length < due) throw new UnavailableError("the server's answer was cut off");
        sizeLeft = size - end;
        return owned(part);
      }));
    if (!bytes || bytes.length === length || sizeLeft <= 0) return bytes;
    // The server has a limit on one range.
    const rest = await this.readRange(name, { offset: offset + bytes.length, length: length - bytes.length });
    return rest && Buffer.concat([bytes, rest]);
  }

  /** `use` is given a 416, a 206 of plain bytes from a file whose size it states, or else the whole file. */
  private async getFrom<T>(name: string, { offset, length }: ByteRange, use: Use<T>): Promise<T | undefined> {
    const plain = { "accept-encoding": "identity" };
    const found = await this.get(
      name,
      { ...plain, range: `bytes=${offset}-${offset + length - 1}` },
      async (answer) => {
        const isUseless = answer.status === 206 && (encodingOf(answer) !== "" || partIn(answer).size === undefined);
        return isUseless ? "useless" : { result: await use(answer) };
      },
    );
    return found === "useless" ? this.get(name, plain, use) : found?.result;
  }
}

/** `end` is the first byte that is not sent. */
function partIn({ headers }: WebAnswer): { first: number; end: number; size?: number } {
  const [, first, last, size] = (/^bytes (\d+)-(\d+)\/(\d+|\*)$/i.exec(headers["content-range"] ?? "") ?? []).map(
    Number,
  );
  if (!(last >= first)) throw new InvalidInputError("the server sent a part of it, and did not say which");
  return { first, end: last + 1, size: Number.isNaN(size) ? undefined : size };
}

/** Empty for none. Amazon's own tools leave `aws-chunked` on objects, which says nothing of their content. */
function encodingOf({ headers }: WebAnswer): string {
  const names = (headers["content-encoding"] ?? "").toLowerCase().split(/[\s,]+/);
  return names.filter((name) => !["", "identity", "aws-chunked", "utf-8"].includes(name)).join();
}

function decoded(answer: WebAnswer): AsyncIterable<Uint8Array> {
  return decodeContent(encodingOf(answer), answer.chunks);
}

async function lengthOf(chunks: AsyncIterable<Uint8Array>): Promise<number> {
  let length = 0;
  for await (const chunk of chunks) length += chunk.length;
  return length;
}

/** As a file on a disk gives them: aligned, and in memory that nothing else uses. */
function owned(bytes: Uint8Array): Uint8Array {
  return bytes.byteLength === bytes.buffer.byteLength ? bytes : new Uint8Array(bytes);
}
