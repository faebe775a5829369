// What the indices and the mapping say of bodies and supervoxels.
import { groupBy, slicesOf, upTo } from "../../../collections.js";
import { mapAhead } from "../../../concurrency.js";
import {
  decodeIndexHead,
  decodeIndexPage,
  sizeInIndexHead,
  supervoxelsOfPages,
  type IndexHead,
} from "../../../formats/stored/index-page.js";
import { withPrefix } from "../../../storage/ordered-store.js";
import { versionAt } from "../../../versions/dag.js";
import type { View } from "../../../versions/log/view.js";
import { refuseBeforeImport } from "../../../versions/past.js";
import type { IndexEncoding } from "../../../voxels/jobs/tables.js";
import {
  noSuchLabel,
  readHeads,
  readIndex,
  readPages,
  readSupervoxelSizes,
  requireHead,
  sizesIn,
  type Subject,
} from "../index/pages.js";
import { bodyOfHeadKey, headKey, INDEX_HEADS } from "../keys.js";
import { bodiesOf, lookUp } from "../mapping/lookup.js";
import type { Volume } from "../volume.js";

const HEADS_AT_ONCE = 1000;
/** Long lists are worked through in slices of this many labels, and answered as they are done. */
const LABELS_AT_ONCE = 250_000;
/** The index rows in one job for a worker, unless one body alone has more. */
const ROWS_IN_JOB = 50_000;

export interface Body {
  readonly label: bigint;
  readonly head: IndexHead | undefined;
}

async function* bodiesNamed(view: View, labels: BigUint64Array): AsyncGenerator<Body[]> {
  yield* mapAhead(slicesOf(labels, HEADS_AT_ONCE), 2, async (some) =>
    (await readHeads(view, some)).map((head, index) => ({ label: some[index], head })),
  );
}

/** The bodies from `first` to `last`, in ascending order. */
export async function* bodiesBetween(
  view: View,
  first: bigint,
  last?: bigint,
): AsyncGenerator<(Body & { head: IndexHead })[]> {
  const before = last === undefined ? withPrefix(INDEX_HEADS).before : `${headKey(last)}\0`;
  for await (const entries of view.scan({ from: headKey(first), before }))
    yield entries.map(({ key, value }) => ({ label: bodyOfHeadKey(key), head: decodeIndexHead(value) }));
}

/** Regroups bodies so that the indices of each group make one job. */
export async function* inIndexJobs(batches: AsyncIterable<Body[]>): AsyncGenerator<Body[]> {
  for await (const bodies of batches)
    for (let start = 0, end = 0; start < bodies.length; start = end) {
      for (let rows = 0; end < bodies.length && rows < ROWS_IN_JOB; end++) rows += bodies[end].head?.rows ?? 0;
      yield bodies.slice(start, end);
    }
}

/** Up to `count` bodies from `first` on, each followed by its size if that is wanted. */
export async function* listBodies(
  { view }: Volume,
  first: bigint,
  count: number,
  withSizes: boolean,
): AsyncGenerator<BigUint64Array> {
  let left = count;
  for await (const bodies of bodiesBetween(view, first)) {
    yield BigUint64Array.from(
      bodies.slice(0, left).flatMap(({ label, head }) => (withSizes ? [label, BigInt(head.size)] : [label])),
    );
    if ((left -= bodies.length) <= 0) return;
  }
}

/** The size that each supervoxel has in the index of the body given for it, or 0. */
export async function sizesWithin(
  view: View,
  supervoxels: BigUint64Array,
  bodies: BigUint64Array,
): Promise<BigUint64Array> {
  const sizes = new BigUint64Array(supervoxels.length);
  const members = groupBy(upTo(supervoxels.length), (index) => bodies[index]);
  for await (const some of bodiesNamed(view, BigUint64Array.from(members.keys())))
    for (const { label, head } of some) {
      const indices = members.get(label);
      if (!head || !indices) continue;
      const wanted = indices.map((index) => supervoxels[index]);
      const found = await readSupervoxelSizes(view, label, head, wanted);
      for (const index of indices) sizes[index] = BigInt(found.get(supervoxels[index]) ?? 0);
    }
  return sizes;
}

/** 0 for a label that does not exist. */
export async function* readSizes(
  { view }: Volume,
  labels: BigUint64Array,
  areSupervoxels: boolean,
): AsyncGenerator<BigUint64Array> {
  if (areSupervoxels)
    for (const some of slicesOf(labels, LABELS_AT_ONCE)) yield sizesWithin(view, some, await bodiesOf(view, some));
  else
    yield* mapAhead(slicesOf(labels, HEADS_AT_ONCE), 2, async (some) =>
      BigUint64Array.from(await view.getMany(Array.from(some, headKey)), (row) =>
        row ? BigInt(sizeInIndexHead(row)) : 0n,
      ),
    );
}

export async function readSize(volume: Volume, { label, isSupervoxel }: Subject): Promise<number> {
  if (!isSupervoxel) return (await requireHead(volume.view, label)).size;
  for await (const [size] of readSizes(volume, BigUint64Array.of(label), true)) if (size > 0n) return Number(size);
  throw noSuchLabel(label);
}

/** The body of each supervoxel. With `verify`, one that neither the mapping nor an index knows gives 0. */
export async function* mapSupervoxels(
  { view }: Volume,
  labels: BigUint64Array,
  verify: boolean,
): AsyncGenerator<BigUint64Array> {
  for (const supervoxels of slicesOf(labels, LABELS_AT_ONCE)) {
    const { bodies, found } = await lookUp(view, supervoxels);
    const doubtful: number[] = [];
    for (let at = verify ? found.indexOf(0) : -1; at >= 0; at = found.indexOf(0, at + 1)) doubtful.push(at);
    const ownBodies = BigUint64Array.from(doubtful, (index) => supervoxels[index]);
    (await sizesWithin(view, ownBodies, ownBodies)).forEach((size, i) => size === 0n && (bodies[doubtful[i]] = 0n));
    yield bodies;
  }
}

/** In ascending order. */
export async function readSupervoxels(
  { view }: Volume,
  body: bigint,
): Promise<{ supervoxels: BigUint64Array; sizes(): number[] }> {
  const head = await requireHead(view, body);
  const pages = await readPages(view, body, head, upTo(head.pageCount));
  const supervoxels = supervoxelsOfPages(pages).sort();
  const sizes = (sizeOf = sizesIn(pages.map(decodeIndexPage))): number[] =>
    Array.from(supervoxels, (supervoxel) => sizeOf.get(supervoxel) ?? 0);
  return { supervoxels, sizes };
}

/** The UUID of the version that last changed the body. */
export async function readIndexVersion({ view, at }: Volume, body: bigint): Promise<string> {
  const [revision] = await view.revisions([headKey(body)]);
  if (!revision?.value) throw noSuchLabel(body);
  return versionAt(at.snapshot.state, revision.version).uuid;
}

/** The version as it was just before a mutation. */
export async function viewBefore({ view, at }: Volume, mutationId: number): Promise<View> {
  refuseBeforeImport(at.snapshot.state, mutationId, `read the state before mutation ${mutationId}`);
  const before = ((await at.log.record(mutationId))?.commit ?? mutationId) - 1;
  return view.from({ mutationId: Math.max(0, Math.min(before, view.mutationId)) });
}

export async function encodeIndex({ workers }: Volume, view: View, body: bigint): Promise<Uint8Array> {
  const index = await readIndex(view, body, await requireHead(view, body));
  return workers.run("encodeIndices", { stored: [index], encoding: "index" });
}

/** An index for each label, in order. That of a label that does not exist is empty. */
export function encodeIndices(
  { view, workers }: Volume,
  labels: BigUint64Array,
  encoding: IndexEncoding,
): AsyncIterable<Uint8Array> {
  return mapAhead(inIndexJobs(bodiesNamed(view, labels)), workers.width, async (bodies) => {
    const stored = await Promise.all(bodies.map(({ label, head }) => readIndex(view, label, head)));
    return workers.run("encodeIndices", { stored, encoding });
  });
}
