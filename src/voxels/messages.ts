// What crosses between the server and its workers.
import type * as jobs from "./jobs/all.js";

type Exports = typeof jobs;

/** A job is a function that a file in jobs/ exports. It takes and gives plain data. */
export type JobName = {
  [Name in keyof Exports]: Exports[Name] extends (input: never) => unknown ? Name : never;
}[keyof Exports];
export type JobInput<Name extends JobName> = Parameters<Exports[Name]>[0];
export type JobOutput<Name extends JobName> = Awaited<ReturnType<Exports[Name]>>;

export interface JobRequest {
  readonly job: JobName;
  readonly input: unknown;
}

/** An error loses its class on the way, so a refusal travels as a value. */
export type JobReply = { readonly output: unknown } | { readonly refusal: string };

/** Moving a buffer between threads costs about as much as copying this many bytes. */
const SMALL_BYTES = 2 ** 16;

type ViewClass = new (buffer: ArrayBuffer, byteOffset: number, length: number) => Uint8Array;

/**
 * Makes a value cheap to post. Posting a view would copy all the memory behind it, such as a whole pack, and every buffer
 * has its price, so small arrays and such views are copied into one new buffer. `transfer` lists that, and each large
 * buffer that `givenAway` allows.
 */
export function forPosting<T extends object>(
  value: T,
  givenAway: (buffer: ArrayBufferLike) => boolean,
): { value: T; transfer: ArrayBuffer[] } {
  const transfer = new Set<ArrayBuffer>();
  const pooled: { holder: Record<string, unknown>; name: string | number; view: Uint8Array; at: number }[] = [];
  let poolBytes = 0;
  const copyOf = (part: object): object => {
    const holder = (Array.isArray(part) ? part.slice() : { ...part }) as Record<string, unknown>;
    for (const name of Array.isArray(part) ? part.keys() : Object.keys(part)) {
      const member = holder[name];
      if (typeof member !== "object" || member === null) continue;
      if (!ArrayBuffer.isView(member)) holder[name] = copyOf(member);
      else if (member.byteLength < Math.max(member.buffer.byteLength, SMALL_BYTES)) {
        pooled.push({ holder, name, view: member as Uint8Array, at: poolBytes });
        poolBytes += 8 * Math.ceil(member.byteLength / 8);
      } else if (givenAway(member.buffer)) transfer.add(member.buffer as ArrayBuffer);
    }
    return holder;
  };
  const copy = copyOf(value) as T;

  const pool = new ArrayBuffer(poolBytes);
  for (const { holder, name, view, at } of pooled) {
    const kind = Buffer.isBuffer(view) ? Uint8Array : (view.constructor as ViewClass);
    (holder[name] = new kind(pool, at, view.length)).set(view);
  }
  return { value: copy, transfer: [...transfer, pool] };
}
