// What crosses between the server and its workers.
import type * as images from "./jobs/images.js";
import type * as read from "./jobs/read.js";
import type * as regions from "./jobs/regions.js";
import type * as tables from "./jobs/tables.js";
import type * as write from "./jobs/write.js";

type Exports = typeof images & typeof read & typeof regions & typeof tables & typeof write;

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

/**
 * Makes a value cheap to post. Posting a view would copy all the memory behind it, such as a whole pack, so such views are
 * replaced by copies of their own bytes. `transfer` lists those copies, and each whole buffer that `givenAway` allows.
 */
export function forPosting<T>(
  value: T,
  givenAway: (buffer: ArrayBufferLike) => boolean,
): { value: T; transfer: ArrayBuffer[] } {
  const transfer = new Set<ArrayBuffer>();
  const visit = (part: unknown): unknown => {
    if (typeof part !== "object" || part === null) return part;
    if (Array.isArray(part)) return part.map(visit);
    if (!ArrayBuffer.isView(part))
      return Object.fromEntries(Object.entries(part).map(([name, member]) => [name, visit(member)]));
    // An empty array may be a shared constant, which must not be detached.
    const whole = part.byteLength === part.buffer.byteLength && part.byteLength > 0;
    const view = whole ? part : copyOf(part);
    if (!whole || givenAway(view.buffer)) transfer.add(view.buffer as ArrayBuffer);
    return view;
  };
  return { value: visit(value) as T, transfer: [...transfer] };
}

function copyOf(view: ArrayBufferView): ArrayBufferView {
  // Buffer's own slice does not copy.
  return Buffer.isBuffer(view) ? new Uint8Array(view) : (view as Uint8Array).slice();
}
