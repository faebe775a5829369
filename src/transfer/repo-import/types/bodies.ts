// A labelmap's indices.
import { isDeepStrictEqual } from "node:util";
import { InvalidInputError } from "../../../errors.js";
import { asBuffer, ChunkReader, viewAs } from "../../../formats/bytes.js";
import { pointOf, type Box, type Point } from "../../../formats/geometry.js";
import * as Row from "../../../formats/labels/count-rows.js";
import { decodeLabelIndices, encodeLabelIndices, type LabelIndex } from "../../../formats/labels/label-index.js";
import { encodeLabelList } from "../../../formats/labels/label-list.js";
import { MAX_LABEL } from "../../../formats/labels/label.js";
import type { Comparison } from "../comparison.js";
import type { Listing } from "../listings.js";
import type { Side } from "../peer.js";

const IN_PAGE = 100_000;
const MOST_IN_BATCH = 5000;

export interface BodyWork {
  /** Sees the indices of each batch, as the source and the target have them, before the target's are corrected. */
  seeing?(theirs: readonly LabelIndex[], ours: readonly LabelIndex[]): Promise<void> | void;
  done?(batch: readonly bigint[]): Promise<void> | void;
}

export function* blocksIn({ rows }: LabelIndex, wanted?: ReadonlySet<bigint>): Generator<Point> {
  for (const [supervoxel, own] of wanted ? Row.bySupervoxel(rows) : [[0n, rows] as const])
    if (wanted?.has(supervoxel) ?? true)
      for (let at = 0; at < own.length; at += Row.ROW) yield [own[at + Row.X], own[at + Row.Y], own[at + Row.Z]];
}

/** The box of blocks of a body that has some. */
export function boxAround({ rows }: LabelIndex): Box {
  const corner = (pick: (a: number, b: number) => number): Point =>
    pointOf((axis) => {
      let coord = rows[Row.X + axis];
      for (let at = Row.X + axis; at < rows.length; at += Row.ROW) coord = pick(coord, rows[at]);
      return coord;
    });
  return { min: corner(Math.min), max: corner(Math.max) };
}

export function supervoxelsIn(indices: readonly LabelIndex[]): bigint[] {
  return indices.flatMap(({ rows }) => Array.from(Row.bySupervoxel(rows), ([supervoxel]) => supervoxel));
}

/** One for each body. That of a body that does not exist is empty. */
export async function readIndices(
  side: Side,
  bodies: readonly bigint[],
  limit: number,
): Promise<{ indices: LabelIndex[]; bytes: number }> {
  const answer = await side.bytes("indices", { body: encodeLabelList(BigUint64Array.from(bodies)), limit });
  return side.server.decoding(() => {
    // The label within a stored index is not always the one that it is stored under.
    const indices = Array.from(decodeLabelIndices(answer), (index, at) => ({ ...index, label: bodies[at] }));
    if (indices.length === bodies.length) return { indices, bytes: answer.length };
    throw new InvalidInputError(`it has ${indices.length} indices for ${bodies.length} bodies`);
  });
}

function sameIndex(a: LabelIndex, b: LabelIndex): boolean {
  return (
    asBuffer(a.rows).equals(asBuffer(b.rows)) && (a.rows.length === 0 || isDeepStrictEqual(a.lastEdit, b.lastEdit))
  );
}

export function compareBodies(
  comparison: Comparison,
  bodies: Iterable<bigint> | AsyncIterable<bigint>,
  work: BodyWork,
): Promise<void> {
  const { source, target } = comparison;
  const compare = async (batch: readonly bigint[], limit: number): Promise<number> => {
    const [theirs, ours] = [await readIndices(source, batch, limit), await readIndices(target, batch, limit)];
    await work.seeing?.(theirs.indices, ours.indices);
    const differing = theirs.indices.filter((index, at) => !sameIndex(index, ours.indices[at]));
    await comparison.mend(
      "bodies",
      differing.map(({ label }) => label),
      () => target.post("indices", encodeLabelIndices(differing)),
    );
    // Decoded, an index takes several times its bytes.
    return 2 * Math.max(theirs.bytes, ours.bytes);
  };
  return comparison.paced(
    bodies,
    MOST_IN_BATCH,
    (body) => `body ${body}`,
    compare,
    (batch) => work.done?.(batch),
  );
}

/** Bodies in ascending order, each followed by its voxels if `sizes` is set. */
export async function listBodies(side: Side, start: bigint, number: number, sizes = false): Promise<BigUint64Array> {
  const page = await side.bytes("listlabels", { query: { start, number, sizes } });
  return side.server.decoding(() => {
    // DVID ends a list that has failed with four zeros.
    const failed = page.length >= 32 && page.subarray(-32).every((byte) => byte === 0);
    if (failed || page.length % (sizes ? 16 : 8) !== 0) throw new InvalidInputError("its list of bodies breaks off");
    return viewAs(BigUint64Array, page);
  });
}

/** All bodies from `first` on, as uint64. If the server fails partway, those that it has given. */
export async function downloadBodies(comparison: Comparison, side: Side, first: bigint): Promise<Listing> {
  const [listing, tell] = [comparison.listings.create(), comparison.meter(`bodies listed by the ${side.server.role}`)];
  await comparison.attempt("the list of bodies", async () => {
    for (let start = first; start <= MAX_LABEL;) {
      const page = await listBodies(side, start, IN_PAGE);
      await listing.add(asBuffer(page));
      tell(listing.length / 8);
      if (page.length < IN_PAGE) break;
      start = page[page.length - 1] + 1n;
    }
  });
  return listing;
}

export async function* bodiesIn(listing: Listing): AsyncGenerator<bigint> {
  const reader = new ChunkReader(listing.chunks());
  try {
    while (!(await reader.atEnd())) yield* viewAs(BigUint64Array, await reader.read(8 * IN_PAGE));
  } finally {
    await reader.close();
  }
}

/** Each of two ascending lists' bodies once, in order. */
export async function* unionOfBodies(
  first: AsyncIterable<bigint>,
  second: AsyncIterator<bigint>,
): AsyncGenerator<bigint> {
  let other = await second.next();
  for await (const body of first) {
    for (; !other.done && other.value <= body; other = await second.next()) if (other.value < body) yield other.value;
    yield body;
  }
  for (; !other.done; other = await second.next()) yield other.value;
}
