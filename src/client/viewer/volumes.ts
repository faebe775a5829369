import { inNanometres } from "../../formats/arrays/placement.js";
import {
  boxAt,
  originOfBlock,
  pointOf,
  sizeOf,
  unionOf,
  voxelsOfBlocks,
  type Box,
  type Point,
} from "../../formats/geometry.js";
import { decodeSparseVolume, RUN, type Runs } from "../../formats/labels/runs.js";
import type { VolumeInfo } from "../answers.js";
import { extentsIn } from "../instance.js";
import type { LabelmapClient } from "../labelmap.js";
import { segmentationState, type Focus, type Layer, type LayerRequest } from "./layer.js";

const COLOUR_SHADER = `void main() {
  emitRGBA(vec4(${[0, 1, 2, 3].map((channel) => `toNormalized(getDataValue(${channel}))`).join(", ")}));
}
`;

export function imageLayer({ version, base }: LayerRequest): Layer {
  return {
    state: { type: "image", ...(base.TypeName === "rgba8blk" && { shader: COLOUR_SHADER }) },
    focus: async () => focusOnAll(await version.volume(base.Name).info()),
  };
}

/** One without indices cannot tell which segments it has, and is given all. */
export async function labelLayer({ version, base, wanted }: LayerRequest): Promise<Layer> {
  const labelmap = version.labelmap(base.Name);
  const info = await labelmap.info();
  const sizes = wanted.length > 0 && info.Extended.IndexedLabels ? await labelmap.sizes(wanted) : undefined;
  const segments = wanted.filter((_, at) => !sizes || sizes[at] > 0);
  return {
    state: segmentationState(segments),
    segments,
    focus: () => (sizes && segments.length > 0 ? focusOn(labelmap, info, segments) : focusOnAll(info)),
  };
}

function focusAt({ Extended }: VolumeInfo, box: Box, voxel: Point): Focus {
  return {
    nanometres: inNanometres(Extended.VoxelSize, Extended.VoxelUnits),
    size: sizeOf(box),
    position: pointOf((axis) => voxel[axis] + 0.5),
  };
}

function focusOnAll(info: VolumeInfo): Focus | undefined {
  const box = extentsIn(info);
  return box && focusAt(info, box, middleOf(box));
}

function middleOf({ min, max }: Box): Point {
  return pointOf((axis) => Math.floor((min[axis] + max[axis] + 1) / 2));
}

function boxesOf(runs: Runs): Box[] {
  return Array.from({ length: runs.length / RUN }, (_, run) => {
    const [x, y, z, length] = runs.subarray(RUN * run);
    return boxAt([x, y, z], [length, 1, 1]);
  });
}

/** Of the middles of some runs. */
function nearestTo(target: Point, runs: readonly Box[]): Point {
  const distance = (point: Point): number => Math.hypot(...point.map((value, axis) => value - target[axis]));
  return runs.map(middleOf).reduce((best, point) => (distance(point) < distance(best) ? point : best));
}

/** The middle of a neuron's box is rarely in the neuron, so the point is a voxel of the first segment near there. */
export async function focusOn(labelmap: LabelmapClient, info: VolumeInfo, segments: readonly bigint[]): Promise<Focus> {
  const { BlockSize } = info.Extended;
  const blocks = boxesOf(decodeSparseVolume(await labelmap.coarseShape(segments[0])));
  let around = blocks.reduce(unionOf);
  for (const other of segments.slice(1))
    around = boxesOf(decodeSparseVolume(await labelmap.coarseShape(other))).reduce(unionOf, around);
  const [box, block] = [voxelsOfBlocks(around, BlockSize), nearestTo(middleOf(around), blocks)];
  const near = boxAt(originOfBlock(block, BlockSize), BlockSize);
  // Indices can be loaded before their blocks.
  const runs = boxesOf(decodeSparseVolume(await labelmap.shape(segments[0], near)));
  return focusAt(info, box, nearestTo(middleOf(box), runs.length > 0 ? runs : [near]));
}
