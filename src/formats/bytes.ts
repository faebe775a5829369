// Every format here is little-endian, as is every platform that the native dependencies support,
// so typed arrays read and write them directly.

interface TypedArrayClass<T> {
  readonly BYTES_PER_ELEMENT: number;
  new (buffer: ArrayBufferLike, byteOffset: number, length: number): T;
}

/** The same memory, as a Buffer. */
export function asBuffer(view: ArrayBufferView): Buffer {
  return Buffer.isBuffer(view) ? view : Buffer.from(view.buffer, view.byteOffset, view.byteLength);
}

/** The same memory as another kind of array, or a copy if it is not aligned for that kind. */
export function viewAs<T>(kind: TypedArrayClass<T>, view: ArrayBufferView): T {
  // A small Buffer is cut from a pool, at a multiple of eight, which is cheaper than memory of its own.
  const bytes = view.byteOffset % kind.BYTES_PER_ELEMENT === 0 ? view : Buffer.from(asBuffer(view));
  return new kind(bytes.buffer, bytes.byteOffset, Math.floor(bytes.byteLength / kind.BYTES_PER_ELEMENT));
}

export function concatBytes(views: readonly ArrayBufferView[]): Buffer {
  return Buffer.concat(views.map(asBuffer));
}

export function concatAs<T>(kind: TypedArrayClass<T>, views: readonly ArrayBufferView[]): T {
  return viewAs(kind, views.length === 1 ? views[0] : concatBytes(views));
}

/** A list of int32 that grows as it is written. */
export class Int32List {
  /** Valid up to `length`. `extend` may replace it. */
  values: Int32Array;
  length = 0;

  constructor(capacity = 256) {
    this.values = new Int32Array(capacity);
  }

  /** Adds `count` zeros, and gives the position of the first. */
  extend(count: number): number {
    const at = this.length;
    this.length += count;
    if (this.length > this.values.length) {
      const larger = new Int32Array(Math.max(this.length, 2 * this.values.length));
      larger.set(this.values);
      this.values = larger;
    }
    return at;
  }

  push(value: number): void {
    const at = this.extend(1);
    this.values[at] = value;
  }

  clear(): void {
    this.values.fill(0, 0, this.length);
    this.length = 0;
  }

  toArray(): Int32Array {
    return this.values.subarray(0, this.length);
  }
}

/** Reads exact amounts from a stream of chunks. */
export class ChunkReader {
  private readonly chunks: AsyncIterator<Uint8Array> | Iterator<Uint8Array>;
  private unread: Uint8Array = new Uint8Array(0);

  constructor(source: AsyncIterable<Uint8Array> | Iterable<Uint8Array>) {
    this.chunks = Symbol.asyncIterator in source ? source[Symbol.asyncIterator]() : source[Symbol.iterator]();
  }

  async atEnd(): Promise<boolean> {
    while (this.unread.length === 0) {
      const next = await this.chunks.next();
      if (next.done) return true;
      this.unread = next.value;
    }
    return false;
  }

  /** Fills `target`, or as much of it as the stream still holds, and gives the number of bytes read. */
  async fill(target: Uint8Array): Promise<number> {
    let filled = 0;
    while (filled < target.length && !(await this.atEnd())) {
      const part = this.take(target.length - filled);
      target.set(part, filled);
      filled += part.length;
    }
    return filled;
  }

  /** The next `length` bytes, or fewer at the end. Memory is taken only as they arrive. */
  async read(length: number): Promise<Buffer> {
    const parts: Uint8Array[] = [];
    for (let missing = length; missing > 0 && !(await this.atEnd()); missing -= parts[parts.length - 1].length)
      parts.push(this.take(missing));
    return parts.length === 1 ? asBuffer(parts[0]) : Buffer.concat(parts);
  }

  async close(): Promise<void> {
    await this.chunks.return?.();
  }

  private take(most: number): Uint8Array {
    const part = this.unread.subarray(0, most);
    this.unread = this.unread.subarray(part.length);
    return part;
  }
}
