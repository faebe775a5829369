// The row with a repo's last mutation id. Every commit is conditional on it. See docs/stored-format.md.
import type { Key } from "../../storage/ordered-store.js";
import { repoPrefix, Space } from "../keys.js";
import { FIRST_MUTATION_ID } from "./records.js";

export interface Latest {
  readonly mutationId: number;
  readonly time: number;
  /** The servers that wrote last, newest first, each with the last id that it wrote. */
  readonly writers?: readonly (readonly [string, number])[];
}

const WRITERS_KEPT = 32;

export function latestKey(repoId: number): Key {
  return repoPrefix(Space.Latest, repoId);
}

export function decodeLatest(row: Buffer | undefined): Latest {
  return row ? (JSON.parse(row.toString()) as Latest) : { mutationId: FIRST_MUTATION_ID - 1, time: 0 };
}

/** The row that follows `before` when `writer` has written up to a mutation. */
export function encodeLatest(before: Buffer | undefined, writer: string, { mutationId, time }: Latest): Buffer {
  const others = (decodeLatest(before).writers ?? []).filter(([name]) => name !== writer);
  const latest: Latest = { mutationId, time, writers: [[writer, mutationId], ...others.slice(0, WRITERS_KEPT - 1)] };
  return Buffer.from(JSON.stringify(latest));
}

/** Whether `writer`'s write up to a mutation is among those that led to this row. Undefined if too many have written since. */
export function wasWritten(row: Buffer | undefined, writer: string, mutationId: number): boolean | undefined {
  const { writers = [] } = decodeLatest(row);
  const own = writers.find(([name]) => name === writer);
  if (own) return own[1] >= mutationId;
  return writers.length < WRITERS_KEPT || writers.some(([, last]) => last <= mutationId) ? false : undefined;
}
