// How a key's revisions are stored, and which of them a reader sees.
import { withPrefix, type Key } from "../../storage/ordered-store.js";
import { INSTANCE_PREFIX_LENGTH, Space, uint16, uint32, uint53, uint8 } from "../keys.js";
import { firstIn, type Rows } from "./rows.js";

/** Where and when something was written. */
export interface Stamp {
  readonly version: number;
  readonly mutationId: number;
}

export interface Revision extends Stamp {
  /** Undefined for a deletion. The bytes are shared: copy before changing them. */
  readonly value: Buffer | undefined;
}

/** A version, its ancestors, and the version that all share. */
export class Ancestry {
  static readonly SHARED = new Ancestry(Uint8Array.of(1));

  /** `included[version]` is 1 for a member. The last is the version itself. */
  constructor(readonly included: Uint8Array) {}

  get version(): number {
    return this.included.length - 1;
  }

  includes(version: number): boolean {
    return version < this.included.length && this.included[version] === 1;
  }

  /** The highest member that is not above `version`. */
  atOrBelow(version: number): number {
    return this.included.lastIndexOf(1, version);
  }

  /** The members that are versions of the DAG, newest first. */
  versions(): number[] {
    return [...this.included.keys()].filter((version) => version > 0 && this.includes(version)).reverse();
  }
}

/**
 * The rule that decides every read: among the revisions of its own version or an ancestor, with a mutation id at most its
 * own, a reader sees the one with the highest version, and then the highest mutation id.
 */
export interface Viewpoint {
  readonly ancestry: Ancestry;
  readonly mutationId: number;
}

export function canSee(viewpoint: Viewpoint, version: number, mutationId: number): boolean {
  return mutationId <= viewpoint.mutationId && viewpoint.ancestry.includes(version);
}

export function compareStamps(a: Stamp, b: Stamp): number {
  return a.version - b.version || a.mutationId - b.mutationId;
}

const HEADER_BYTES = 13;
const [DELETED, HAS_HISTORY] = [1, 2];
const MAX_UINT32 = 2 ** 32 - 1;

export function encodeRevision({ version, mutationId }: Stamp, value: Uint8Array | undefined): Buffer {
  const bytes = Buffer.allocUnsafe(HEADER_BYTES + (value?.length ?? 0));
  bytes[0] = value ? 0 : DELETED;
  bytes.writeUInt32BE(version, 1);
  bytes.writeUInt32BE(Math.floor(mutationId / 2 ** 32), 5);
  bytes.writeUInt32BE(mutationId >>> 0, 9);
  if (value) bytes.set(value, HEADER_BYTES);
  return bytes;
}

export function decodeRevision(bytes: Buffer): Revision {
  return {
    version: bytes.readUInt32BE(1),
    mutationId: bytes.readUInt32BE(5) * 2 ** 32 + bytes.readUInt32BE(9),
    value: bytes[0] & DELETED ? undefined : bytes.subarray(HEADER_BYTES),
  };
}

/** The key's length comes before it, so that no key's history lies within another's. */
function historyPrefix(headKey: Key): Key {
  const key = headKey.slice(INSTANCE_PREFIX_LENGTH);
  return uint8(Space.History) + headKey.slice(1, INSTANCE_PREFIX_LENGTH) + uint16(key.length) + key;
}

/** Sorts the highest revision first. */
function falling({ version, mutationId }: Stamp): Key {
  return uint32(MAX_UINT32 - version) + uint53(Number.MAX_SAFE_INTEGER - mutationId);
}

/** The rows to write when a key that has a head gets another revision: the higher is the head, and the lower is history. */
export function displace(headKey: Key, head: Buffer, added: Buffer): [Key, Buffer][] {
  const addedIsHigher = compareStamps(decodeRevision(added), decodeRevision(head)) > 0;
  const [higher, lower] = addedIsHigher ? [added, head] : [Buffer.from(head), added];
  higher[0] |= HAS_HISTORY;
  return [
    [headKey, higher],
    [historyPrefix(headKey) + falling(decodeRevision(lower)), lower],
  ];
}

/** What a reader sees of each key. The heads must have been read first: a revision moves only from there to history. */
export async function visibleRevisions(
  rows: Rows,
  viewpoint: Viewpoint,
  headKeys: readonly Key[],
  heads: readonly (Buffer | undefined)[],
): Promise<(Revision | undefined)[]> {
  const hidden: number[] = [];
  const revisions = heads.map((head, index) => {
    if (!head) return undefined;
    const revision = decodeRevision(head);
    if (canSee(viewpoint, revision.version, revision.mutationId)) return revision;
    if (head[0] & HAS_HISTORY) hidden.push(index);
    return undefined;
  });
  // A few seeks at a time hide a remote store's latency without holding an iterator open for every key.
  const seekSome = async (): Promise<void> => {
    for (let index; (index = hidden.pop()) !== undefined;)
      revisions[index] = await seekHistory(rows, viewpoint, headKeys[index]);
  };
  if (hidden.length > 0) await Promise.all(Array.from({ length: Math.min(hidden.length, 8) }, seekSome));
  return revisions;
}

/** A key that a commit's manifest lists. */
export interface Written {
  readonly headKey: Key;
  /** The commit, and the version that it most likely wrote the key in. */
  readonly stamp: Stamp;
}

/** The revision that each commit gave its key, wherever later commits have moved it. Undefined if the store lacks it. */
export async function writtenRevisions(rows: Rows, written: readonly Written[]): Promise<(Revision | undefined)[]> {
  const heads = (await rows.getMany(written.map(({ headKey }) => headKey))).map((row) => row && decodeRevision(row));
  const found = heads.map((head, index) => (head?.mutationId === written[index].stamp.mutationId ? head : undefined));
  const missing = (): number[] => [...written.keys()].filter((index) => heads[index] && !found[index]);
  // Two guesses spare nearly every seek. The second is right for a key that only one version writes.
  for (const guesses of [written.map(({ stamp }) => stamp), heads]) {
    const indices = missing();
    const keys = indices.map((index) => {
      const { headKey, stamp } = written[index];
      return historyPrefix(headKey) + falling({ ...stamp, version: guesses[index]?.version ?? stamp.version });
    });
    (await rows.getMany(keys)).forEach((row, i) => (found[indices[i]] = row && decodeRevision(row)));
  }
  for (const index of missing()) found[index] = await seekWritten(rows, written[index]);
  return found;
}

async function seekWritten(rows: Rows, { headKey, stamp: { mutationId } }: Written): Promise<Revision | undefined> {
  const prefix = historyPrefix(headKey);
  const { before } = withPrefix(prefix);
  for (let version = MAX_UINT32; version >= 0;) {
    const entry = await firstIn(rows, { from: prefix + falling({ version, mutationId }), before });
    const revision = entry && decodeRevision(entry.value);
    if (!revision || revision.mutationId === mutationId) return revision;
    version = Math.min(revision.version, version - 1);
  }
  return undefined;
}

async function seekHistory(rows: Rows, viewpoint: Viewpoint, headKey: Key): Promise<Revision | undefined> {
  const prefix = historyPrefix(headKey);
  const { before } = withPrefix(prefix);
  const { ancestry, mutationId } = viewpoint;
  for (let { version } = ancestry; ;) {
    const entry = await firstIn(rows, { from: prefix + falling({ version, mutationId }), before });
    const revision = entry && decodeRevision(entry.value);
    if (!revision || canSee(viewpoint, revision.version, revision.mutationId)) return revision;
    version = ancestry.atOrBelow(revision.version);
  }
}
