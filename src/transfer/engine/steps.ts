// Each step makes a source of a source. Those that can, keep blocks packed.
import { InvalidInputError } from "../../errors.js";
import { MappingTable, type MappingSpec } from "../../files/mappings/table.js";
import { movedBlocks } from "../../files/volumes/moved-blocks.js";
import type { Source } from "../../files/volumes/source.js";
import { viewAs } from "../../formats/bytes.js";
import {
  blocksTouching,
  describeBox,
  overlapOf,
  pointOf,
  sameBox,
  shifted,
  volumeOf,
  voxelsOfBlocks,
  type Box,
  type Point,
} from "../../formats/geometry.js";
import { copyVoxels, stridesOf, withZeros, type SampleType, type VoxelArray } from "../../formats/voxel-array.js";
import { cast, quantize, type Range } from "../../voxels/arrays/cast.js";
import { stretch } from "../../voxels/arrays/contrast.js";
import { downsample, type Pooling } from "../../voxels/arrays/downsample.js";
import { halvedBlocks } from "./halved-blocks.js";
import { tileShapeFor, tilesOf } from "./tiles.js";

export type Step =
  | { readonly shift: Point }
  | { readonly crop: Box }
  /** Keeps the slices whose z is a multiple of this. */
  | { readonly zStride: number }
  | { readonly cast: SampleType; readonly areLabels: boolean }
  | { readonly quantize: SampleType; readonly range: Range }
  | { readonly downsample: Pooling }
  /** Gives uint64. A label that the mapping lacks stays. */
  | { readonly mapping: MappingSpec }
  /** The levels of each slice from `firstZ` on. */
  | { readonly stretch: readonly Range[]; readonly firstZ: number };

export function applyStep(source: Source, step: Step): Source {
  if ("shift" in step) return shiftedSource(source, step.shift);
  if ("crop" in step) return cropped(source, step.crop);
  if ("zStride" in step) return step.zStride === 1 ? source : strided(source, step.zStride);
  if ("downsample" in step) return downsampled(source, step.downsample);
  if ("mapping" in step)
    return mapped(applyStep(source, { cast: "uint64", areLabels: true }), MappingTable.open(step.mapping));
  if ("quantize" in step) return retyped(source, step.quantize, (from, to) => quantize(from, to, step.range));
  if ("cast" in step)
    return step.cast === source.type
      ? source
      : retyped(source, step.cast, (from, to) => cast(from, to, step.areLabels));
  return painting({ ...source, blocks: undefined }, async (target) => {
    await source.paint(target);
    stretch(target, step.stretch.slice(target.box.min[2] - step.firstZ));
  });
}

/** `paint` is only given targets that lie within the box. */
function painting(source: Source, paint: Source["paint"]): Source {
  return {
    ...source,
    async paint(target) {
      const inside = overlapOf(target.box, source.box);
      if (inside && sameBox(inside, target.box)) await paint(target);
      else if (inside)
        await withZeros(target, inside, async (part) => {
          await paint(part);
          copyVoxels(part, target);
        });
    },
  };
}

function shiftedSource(source: Source, by: Point): Source {
  const [back, { blocks }] = [pointOf((axis) => 0 - by[axis]), source];
  return {
    ...source,
    box: shifted(source.box, by),
    paint: (target) => source.paint({ ...target, box: shifted(target.box, back) }),
    blocks: blocks && movedBlocks(blocks, by),
  };
}

function cropped(source: Source, bounds: Box): Source {
  const box = overlapOf(source.box, bounds);
  if (!box)
    throw new InvalidInputError(`the bounds ${describeBox(bounds)} lie outside the volume, ${describeBox(source.box)}`);
  return painting({ ...source, box }, (target) => source.paint(target));
}

function mapped(source: Source, table: MappingTable): Source {
  const { blocks } = source;
  return {
    ...source,
    async paint(target) {
      await source.paint(target);
      table.mapInPlace(viewAs(BigUint64Array, target.bytes));
    },
    blocks: blocks && {
      size: blocks.size,
      read: async (box) =>
        (await blocks.read(box)).map(({ coord, block }) => {
          const labels = block.labels.slice();
          table.mapInPlace(labels);
          return { coord, block: { ...block, labels } };
        }),
    },
  };
}

function retyped(source: Source, type: SampleType, convert: (from: VoxelArray, to: VoxelArray) => void): Source {
  return painting({ ...source, type, blocks: undefined }, async (target) => {
    for (const tile of tilesOf(target.box, source.box.min, tileShapeFor(source, source.grain)))
      await withZeros(source, tile, async (from) => {
        await source.paint(from);
        if (sameBox(tile, target.box)) return convert(from, target);
        await withZeros(target, tile, (to) => {
          convert(from, to);
          copyVoxels(to, target);
        });
      });
  });
}

/** The source at a coarser pitch. `reduce` is given the cells of a tile of the target, as far as the source has them. */
function coarser(
  source: Source,
  factor: Point,
  box: Box,
  reduce: (cells: VoxelArray, target: VoxelArray) => void,
): Source {
  const grain = pointOf((axis) => Math.ceil(source.grain[axis] / factor[axis]));
  const voxelSize = source.voxelSize && pointOf((axis) => (source.voxelSize as Point)[axis] * factor[axis]);
  const shape = tileShapeFor({ ...source, channels: source.channels * volumeOf(factor) }, grain);
  return {
    ...source,
    box,
    grain,
    voxelSize,
    blocks: undefined,
    async paint(target) {
      const inside = overlapOf(target.box, box);
      for (const tile of inside ? tilesOf(inside, box.min, shape) : [])
        await withZeros(source, overlapOf(voxelsOfBlocks(tile, factor), source.box) as Box, async (cells) => {
          await source.paint(cells);
          reduce(cells, target);
        });
    },
  };
}

function downsampled(source: Source, pooling: Pooling): Source {
  if (pooling.method === "mean" && /int64/.test(source.type))
    throw new InvalidInputError(`an image of ${source.type} cannot be averaged; is it labels?`);
  const box = blocksTouching(source.box, pooling.factor);
  const plain = coarser(source, pooling.factor, box, (cells, target) => downsample(cells, target, pooling));
  return { ...plain, blocks: halvedBlocks(source, pooling) };
}

function strided(source: Source, stride: number): Source {
  const keptOf = ({ min, max }: Box): Box => ({
    min: [min[0], min[1], Math.ceil(min[2] / stride) + 0],
    max: [max[0], max[1], Math.floor(max[2] / stride)],
  });
  const box = keptOf(source.box);
  if (box.min[2] > box.max[2])
    throw new InvalidInputError(`no slice of the volume has a z that is a multiple of ${stride}`);
  return coarser(source, [1, 1, stride], box, ({ box: cells, bytes }, target) => {
    const [x, y, z, channel] = stridesOf(cells);
    copyVoxels({ box: keptOf(cells), bytes, strides: [x, y, stride * z, channel] }, target);
  });
}
