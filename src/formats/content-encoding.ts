import { pipeline } from "node:stream";
import { createBrotliDecompress, createInflate } from "node:zlib";
import { InvalidInputError, quote } from "../errors.js";
import { ChunkReader } from "./bytes.js";
import { gunzipStream } from "./gzip.js";

/** Takes off a Content-Encoding, which is empty for none. */
export async function* decodeContent(encoding: string, chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  if (encoding === "") yield* chunks;
  else if (encoding === "gzip" || encoding === "x-gzip") yield* gunzipStream(chunks);
  else if (encoding === "br") yield* pipeline(chunks, createBrotliDecompress(), () => undefined);
  else if (encoding === "deflate") yield* pipeline(chunks, createInflate(), () => undefined);
  else if (encoding === "zstd") yield (await import("fzstd")).decompress(await new ChunkReader(chunks).read(Infinity));
  else throw new InvalidInputError(`its Content-Encoding is ${quote(encoding)}`);
}
