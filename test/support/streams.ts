import { Readable } from "node:stream";
import { slicesOf } from "../../src/collections.js";

export function streamOf<T>(items: Iterable<T>): AsyncIterable<T> {
  return Readable.from(items);
}

export function chunked(bytes: Buffer, size: number): AsyncIterable<Buffer> {
  return streamOf(slicesOf(bytes, size));
}

export async function collect<T>(source: AsyncIterable<T>): Promise<T[]> {
  const items: T[] = [];
  for await (const item of source) items.push(item);
  return items;
}

export async function joined(source: AsyncIterable<Uint8Array>): Promise<Buffer> {
  return Buffer.concat(await collect(source));
}
