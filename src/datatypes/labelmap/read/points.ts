// The labels at points.
import { batchesOf, mapAhead } from "../../../concurrency.js";
import { blockContaining, pointAt, volumeOf, type Point } from "../../../formats/geometry.js";
import { scatterLabels } from "../../../formats/labels/label.js";
import { pickRows, sortedOrder, ZYX } from "../../../formats/sort.js";
import { probeBlocks } from "../../../voxels/jobs/read.js";
import { blocksInJob } from "../../grid/pieces.js";
import { readLocatedBlocks } from "../blocks.js";
import { bodiesOf } from "../mapping/lookup.js";
import type { Volume } from "../volume.js";
import type { Source } from "./source.js";

/** Inflating one block of up to this size takes less than the trip to a worker and back. */
const VOXELS_PROBED_IN_PLACE = 64 ** 3;

export type LabelReader = Pick<Volume, "packs" | "view" | "workers" | "blockSize">;

/** The label at each point of a flat list of x, y, z. */
export async function readLabelsAt(volume: LabelReader, source: Source, points: Int32Array): Promise<BigUint64Array> {
  const inPlace = points.length === 3 && volumeOf(volume.blockSize) <= VOXELS_PROBED_IN_PLACE;
  const supervoxels = await (inPlace ? probeOne : probeMany)(volume, source.scale, points);
  return source.supervoxels ? supervoxels : bodiesOf(volume.view, supervoxels);
}

async function probeOne(
  { packs, view, blockSize }: LabelReader,
  scale: number,
  points: Int32Array,
): Promise<BigUint64Array> {
  const [block] = await readLocatedBlocks(packs, view, scale, [blockContaining(pointAt(points, 0), blockSize)]);
  return block ? probeBlocks({ probes: [{ ...block, points }], blockSize })[0] : new BigUint64Array(1);
}

async function probeMany(volume: LabelReader, scale: number, points: Int32Array): Promise<BigUint64Array> {
  const { packs, view, workers, blockSize } = volume;
  const labels = new BigUint64Array(points.length / 3);
  const jobs = batchesOf(pointsByBlock(points, blockSize), 4 * blocksInJob(blockSize));
  const probing = mapAhead(jobs, workers.width, async (groups) => {
    const membersOf = new Map(groups.map(({ coord, members }) => [coord, members]));
    const blocks = await readLocatedBlocks(packs, view, scale, [...membersOf.keys()]);
    const members = blocks.flatMap(({ coord }) => membersOf.get(coord) ?? []);
    const probes = blocks.map((block, index) => ({ ...block, points: pickRows(points, 3, members[index]) }));
    return { members, found: probes.length > 0 ? await workers.run("probeBlocks", { probes, blockSize }) : [] };
  });
  for await (const { members, found } of probing)
    found.forEach((some, index) => scatterLabels(some, members[index], labels));
  return labels;
}

/** Each block that holds any of the points, with their numbers. */
function* pointsByBlock(points: Int32Array, blockSize: Point): Generator<{ coord: Point; members: Uint32Array }> {
  const blocks = blocksOfPoints(points, blockSize);
  const order = sortedOrder(blocks, 3, ZYX);
  for (let start = 0; start < order.length;)
    yield {
      coord: pointAt(blocks, order[start]),
      members: order.subarray(start, (start = endOfBlock(blocks, order, start))),
    };
}

function blocksOfPoints(points: Int32Array, [width, height, depth]: Point): Int32Array {
  const blocks = new Int32Array(points.length);
  for (let at = 0; at < points.length; at += 3) {
    blocks[at] = Math.floor(points[at] / width);
    blocks[at + 1] = Math.floor(points[at + 1] / height);
    blocks[at + 2] = Math.floor(points[at + 2] / depth);
  }
  return blocks;
}

function endOfBlock(blocks: Int32Array, order: Uint32Array, start: number): number {
  const [x, y, z] = pointAt(blocks, order[start]);
  let end = start + 1;
  for (; end < order.length; end++) {
    const at = 3 * order[end];
    if (blocks[at] !== x || blocks[at + 1] !== y || blocks[at + 2] !== z) break;
  }
  return end;
}
