// The shape of a body or supervoxel: its blocks, from its index, and its voxels, from those blocks.
import { slicesOf } from "../../../collections.js";
import { mapAhead } from "../../../concurrency.js";
import { InvalidInputError, NotFoundError } from "../../../errors.js";
import { concatBytes } from "../../../formats/bytes.js";
import {
  blocksTouching,
  boundsOf,
  contains,
  pointsIn,
  voxelsOfBlocks,
  type Box,
  type Point,
} from "../../../formats/geometry.js";
import { encodeBinaryBlocksHeader } from "../../../formats/labels/block-mask.js";
import { gridOf } from "../../../formats/labels/label-block.js";
import { LabelTable } from "../../../formats/labels/label-table.js";
import { encodeRunsHeader, encodeSparseVolume, RUN, runsOfPoints } from "../../../formats/labels/runs.js";
import { outlineOfIndex, type Outline } from "../../../voxels/jobs/tables.js";
import { blocksInJob } from "../../grid/pieces.js";
import { readLocatedBlocks } from "../blocks.js";
import { noSuchLabel, readIndex, readSubject, type Subject } from "../index/pages.js";
import type { Volume } from "../volume.js";
import { bodiesBetween, inIndexJobs, readSize } from "./bodies.js";
import { readSource } from "./source.js";

export const SHAPE_FORMATS = ["rles", "srles", "blocks"] as const;
export type ShapeFormat = (typeof SHAPE_FORMATS)[number];

export interface ShapeRequest extends Subject {
  readonly scale: number;
  /** In voxels of that scale. */
  readonly bounds: Box;
}

export const UNBOUNDED: Box = { min: [-Infinity, -Infinity, -Infinity], max: [Infinity, Infinity, Infinity] };
/** The header of `rles` needs the number of runs. Up to this many bytes of them are held; more are made a second time. */
const RUN_BYTES_HELD = 64 * 2 ** 20;
/** Decoding this much takes less than the trip to a worker and back. */
const INDEX_BYTES_READ_IN_PLACE = 8192;

function within({ blockSize }: Volume, coords: Int32Array, bounds: Box): Int32Array {
  if (bounds === UNBOUNDED) return coords;
  const blocks = blocksTouching(bounds, blockSize);
  return Int32Array.from(
    pointsIn(coords)
      .filter((coord) => contains(blocks, coord))
      .flat(),
  );
}

/** The subject's supervoxels, and its blocks that touch the bounds. Undefined if it does not exist. */
export async function readOutline(volume: Volume, request: ShapeRequest): Promise<Outline | undefined> {
  const index = await readSubject(volume.view, request);
  if (index.pages.length === 0) return undefined;
  const job = { index, scale: request.scale };
  const inPlace = index.pages.reduce((sum, { page }) => sum + page.length, 0) <= INDEX_BYTES_READ_IN_PLACE;
  const { coords, supervoxels } = inPlace ? outlineOfIndex(job) : await volume.workers.run("outlineOfIndex", job);
  return { coords: within(volume, coords, request.bounds), supervoxels };
}

async function requireOutline(volume: Volume, request: ShapeRequest): Promise<Outline> {
  const outline = await readOutline(volume, request);
  if (!outline) throw noSuchLabel(request.label);
  return outline;
}

async function requireBlocks(volume: Volume, request: ShapeRequest): Promise<Int32Array> {
  return (await requireOutline(volume, request)).coords;
}

export async function measureShape(
  volume: Volume,
  subject: Subject,
): Promise<{ voxels: number; blocks: number; bounds: Box }> {
  const coords = pointsIn(await requireBlocks(volume, { ...subject, scale: 0, bounds: UNBOUNDED }));
  const bounds = voxelsOfBlocks(boundsOf(coords), volume.blockSize);
  return { voxels: await readSize(volume, subject), blocks: coords.length, bounds };
}

/** The blocks as a sparse volume. */
export async function readCoarseShape(volume: Volume, subject: Subject, bounds: Box): Promise<Buffer> {
  return encodeSparseVolume(runsOfPoints(await requireBlocks(volume, { ...subject, scale: 0, bounds })));
}

/** For each body from `first` to `last` that has blocks in the bounds: its label, the number of its runs, and the runs. */
export function readCoarseShapes(volume: Volume, first: bigint, last: bigint, bounds: Box): AsyncIterable<Buffer> {
  const { view, workers } = volume;
  return mapAhead(inIndexJobs(bodiesBetween(view, first, last)), workers.width, async (bodies) => {
    const stored = await Promise.all(bodies.map(({ label, head }) => readIndex(view, label, head)));
    const blocks = await workers.run("blocksOfIndices", { stored, scale: 0 });
    return concatBytes(
      bodies.flatMap(({ label }, index) => {
        const runs = runsOfPoints(within(volume, blocks[index], bounds));
        return runs.length > 0 ? [BigUint64Array.of(label), Int32Array.of(runs.length / RUN), runs] : [];
      }),
    );
  });
}

/** By palette position, 1 where the label is this one. */
function positionsOf(palette: BigUint64Array, label: bigint): Uint8Array {
  return Uint8Array.from(palette, (candidate) => (candidate === label ? 1 : 0));
}

export async function* streamShape(
  volume: Volume,
  request: ShapeRequest,
  format: ShapeFormat,
): AsyncGenerator<Uint8Array> {
  const { packs, view, workers, blockSize } = volume;
  const { label, scale, bounds } = request;
  const outline = await requireOutline(volume, request);
  const [coords, members] = [pointsIn(outline.coords), LabelTable.of(outline.supervoxels)];
  if (coords.length === 0) throw new NotFoundError(`label ${label} not found within those bounds`);
  const inJob = Math.min(2 * blocksInJob(blockSize), Math.ceil(coords.length / workers.threads));
  const parts = (job: "shapeAsRuns" | "shapeAsBinaryBlocks"): AsyncIterable<Uint8Array> =>
    mapAhead(slicesOf(coords, inJob), workers.width, async (some) => {
      const found = await readLocatedBlocks(packs, view, scale, some);
      const blocks = found.map(({ coord, labels, gzip }) => ({ coord, labels, gzip, wanted: members.marksOf(labels) }));
      return workers.run(job, { blocks, blockSize, bounds });
    });

  if (format === "blocks") yield encodeBinaryBlocksHeader(gridOf(blockSize), label);
  if (format === "rles") yield* withRunsHeader(() => parts("shapeAsRuns"));
  else yield* parts(format === "blocks" ? "shapeAsBinaryBlocks" : "shapeAsRuns");
}

async function* withRunsHeader(makeRuns: () => AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  const held: Uint8Array[] = [];
  let bytes = 0;
  for await (const part of makeRuns()) {
    if ((bytes += part.length) <= RUN_BYTES_HELD) held.push(part);
    // An empty chunk gives the sender a chance to notice that the client has left.
    else yield part.subarray(0, 0);
  }
  yield encodeRunsHeader(bytes / (4 * RUN));
  yield* bytes <= RUN_BYTES_HELD ? held : makeRuns();
}

export interface Proximity {
  readonly block: Point;
  readonly label: bigint;
  /** Between the centres of the nearest two voxels, in voxels. */
  readonly distance: number;
}

/** For each block that the target shares with one of the other bodies, how near the two come within it. */
export async function* measureProximity(
  volume: Volume,
  target: bigint,
  others: readonly bigint[],
): AsyncGenerator<Proximity[]> {
  if (others.includes(target)) throw new InvalidInputError(`label ${target} cannot be compared with itself`);
  const blocksOfBody = async (label: bigint): Promise<Point[]> =>
    pointsIn(await requireBlocks(volume, { label, isSupervoxel: false, scale: 0, bounds: UNBOUNDED }));
  const visitors = new Map(
    (await blocksOfBody(target)).map((block) => [block.join(), { block, labels: [] as bigint[] }]),
  );
  for (const label of new Set(others))
    for (const block of await blocksOfBody(label)) visitors.get(block.join())?.labels.push(label);

  const shared = [...visitors.values()].filter(({ labels }) => labels.length > 0);
  yield* mapAhead(shared, volume.workers.width, async ({ block, labels }) => {
    const stored = (await readSource(volume, { scale: 0, supervoxels: false }, [block])).at(0);
    if (!stored) return [];
    const shapes = [target, ...labels].map((label) => positionsOf(stored.labels, label));
    const distances = await volume.workers.run("measureDistances", { stored, blockSize: volume.blockSize, shapes });
    return labels
      .map((label, index) => ({ block, label, distance: distances[index] }))
      .filter(({ distance }) => distance < Infinity);
  });
}
