// Tar files, as streams in both directions.
import { pipeline } from "node:stream/promises";
import type { Header } from "tar-stream";
import { InvalidInputError, KnownError, messageOf, quote } from "../errors.js";
import { asBuffer, ChunkReader } from "./bytes.js";
import { gunzipStream, type InflationCheck } from "./gzip.js";
import type { KeyValue } from "./key-values.js";

/** A file with its bytes, or a hard link with the path of the earlier file that has them. */
export type TarFile = { readonly path: string } & ({ readonly bytes: Buffer } | { readonly sameAs: string });

/** What macOS and Windows add to a folder unasked. */
const CLUTTER = /(^|\/)(__MACOSX\/|\._[^/]*$|\.DS_Store$|Thumbs\.db$|desktop\.ini$)/;

/** One file for each key. The next batch is taken only when the last has been read. */
export async function* encodeTar(batches: AsyncIterable<KeyValue[]>): AsyncGenerator<Uint8Array> {
  const archive = (await import("tar-stream")).pack();
  const addAll = async (): Promise<void> => {
    for await (const batch of batches)
      for (const { key, value } of batch)
        await new Promise<void>((resolve, reject) => {
          const header = { name: key, type: "file" as const, mode: 0o644, mtime: new Date(0) };
          archive.entry(header, asBuffer(value), (error) => (error ? reject(error) : resolve())).on("error", reject);
        });
    archive.finalize();
  };
  addAll().catch((error: unknown) => archive.destroy(error as Error));
  yield* archive as AsyncIterable<Uint8Array>;
}

/**
 * The files of a v7, ustar, GNU or pax archive, gzipped or not, without its folders and clutter. As in Go and GNU tar,
 * the zero blocks at the end may be missing: Python leaves them out until an archive is closed.
 */
export async function* decodeTar(
  chunks: AsyncIterable<Uint8Array>,
  maxFileBytes: number,
  check?: InflationCheck,
): AsyncGenerator<TarFile> {
  // The library's types lack this option, which lets v7 in. A header's checksum is still checked.
  const options: object = { allowUnknownFormat: true };
  const archive = (await import("tar-stream")).extract(options);
  pipeline(unzipped(chunks, check), archive).catch((error: unknown) => archive.destroy(error as Error));
  let place = "at its start";
  try {
    for await (const entry of archive) {
      const { header } = entry;
      const wanted = header.type !== "directory" && !CLUTTER.test(header.name);
      if (wanted) checkFile(header, maxFileBytes);
      place = `in or after ${quote(header.name)}`;
      const parts: Buffer[] = [];
      for await (const part of entry as AsyncIterable<Buffer>) if (wanted) parts.push(part);
      if (!wanted) continue;
      const path = header.name;
      yield header.type === "link" ? { path, sameAs: header.linkname ?? "" } : { path, bytes: Buffer.concat(parts) };
    }
  } catch (cause) {
    if (cause instanceof KnownError) throw cause;
    throw new InvalidInputError(`not a tar file, or damaged ${place}: ${messageOf(cause)}`, { cause });
  }
}

function checkFile({ name, type, size, pax }: Header, maxBytes: number): void {
  const refuse = (reason: string): never => {
    throw new InvalidInputError(`${quote(name)} in the tar file ${reason}`);
  };
  if (type === "symlink") refuse("is a symbolic link; make the archive with tar --dereference");
  if (Object.keys(pax ?? {}).some((key) => key.startsWith("GNU.sparse."))) refuse("is sparse; leave out --sparse");
  if (type !== "file" && type !== "contiguous-file" && type !== "link") refuse("is not a plain file");
  if (size > maxBytes) refuse(`has ${size} bytes, and the limit is ${maxBytes}`);
}

async function* unzipped(chunks: AsyncIterable<Uint8Array>, check?: InflationCheck): AsyncGenerator<Uint8Array> {
  const reader = new ChunkReader(chunks);
  async function* from(first: Buffer): AsyncGenerator<Buffer> {
    for (let part = first; part.length > 0; part = await reader.read(2 ** 16)) yield part;
  }
  try {
    const magic = await reader.read(2);
    yield* magic[0] === 0x1f && magic[1] === 0x8b ? gunzipStream(from(magic), check) : from(magic);
  } finally {
    await reader.close();
  }
}
