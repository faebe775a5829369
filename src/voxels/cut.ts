// Boxes cut out of the blocks that they touch.
import { groupBy, upTo } from "../collections.js";
import {
  blockContaining,
  blocksTouching,
  boxAt,
  contains,
  originOfBlock,
  pointOf,
  samePoint,
  sizeOf,
  volumeOf,
  type Box,
  type Point,
} from "../formats/geometry.js";
import { BACKGROUND_ID, BlockBuilder } from "../formats/labels/block-builder.js";
import { gridOf, type LabelBlock } from "../formats/labels/label-block.js";
import { packSheetAt, stackSheets } from "./pack.js";
import { select, unzipped, type AnyBlock } from "../formats/labels/zipped-block.js";
import { inWorkspace } from "../formats/simd.js";

export interface PlacedBlock {
  readonly coord: Point;
  readonly block: AnyBlock;
}

/** Lends `use` the box as plain voxels, in the workspace. Where there is no block it is background. */
export function withPlainVoxels<T>(
  blocks: Iterable<PlacedBlock>,
  blockSize: Point,
  box: Box,
  use: (voxels: Uint8Array) => T,
): T {
  const size = sizeOf(box);
  return inWorkspace((space) => {
    const voxels = space.zeros(8 * volumeOf(size));
    for (const { coord, block } of blocks)
      inWorkspace(() => {
        const corner = pointOf((axis) => box.min[axis] - coord[axis] * blockSize[axis]);
        select(space, block);
        space.kernels.paint(space.put(block.labels), voxels, ...corner, ...size);
      });
    return use(space.bytesAt(voxels, 8 * volumeOf(size)));
  });
}

/** The label at each point of a flat list of x, y, z. They all lie in the block. */
export function probeBlock({ coord, block }: PlacedBlock, blockSize: Point, points: Int32Array): BigUint64Array {
  return inWorkspace((space) => {
    const count = points.length / 3;
    const labels = space.reserve(8 * count);
    select(space, block);
    space.kernels.probe(space.put(block.labels), space.put(points), count, ...originOfBlock(coord, blockSize), labels);
    return new BigUint64Array(space.copyOf(labels, 8 * count));
  });
}

/** The box as one packed block, its size rounded up to whole sub-blocks. Where there is no block it is background. */
export function cutPacked(blocks: readonly PlacedBlock[], blockSize: Point, box: Box): AnyBlock {
  const grid = gridOf(sizeOf(box));
  const only = blocks.length === 1 ? blocks[0] : undefined;
  if (only && samePoint(originOfBlock(only.coord, blockSize), box.min) && samePoint(only.block.grid, grid))
    return only.block;
  if (box.min.every((value) => value % 8 === 0)) return copySubBlocks(blocks, blockSize, box.min, grid);
  const inflated = blocks.map(({ coord, block }) => ({ coord, block: unzipped(block) }));
  return repack(inflated, blockSize, box.min, grid);
}

type Sources = ({ block: LabelBlock; ids: Int32Array } | undefined)[];

/** What a sub-block's place along one axis adds to the number of its source, and to its own number there. */
interface Place {
  readonly source: number;
  readonly s: number;
}

function copySubBlocks(blocks: readonly PlacedBlock[], blockSize: Point, origin: Point, grid: Point): LabelBlock {
  const builder = new BlockBuilder(grid);
  const touched = blocksTouching(
    boxAt(
      origin,
      pointOf((axis) => 8 * grid[axis]),
    ),
    blockSize,
  );
  const [[across, down], [gx, gy]] = [sizeOf(touched), gridOf(blockSize)];
  const sources: Sources = [];
  for (const { coord, block } of blocks) {
    if (!contains(touched, coord)) continue;
    const [x, y, z] = pointOf((axis) => coord[axis] - touched.min[axis]);
    sources[(z * down + y) * across + x] = { block: unzipped(block), ids: builder.table.addAll(block.labels) };
  }
  const [xs, ys, zs] = [
    [1, 1],
    [across, gx],
    [across * down, gx * gy],
  ].map(([sourceStep, step], axis) =>
    upTo(grid[axis]).map((place) => {
      const voxel = origin[axis] + 8 * place - touched.min[axis] * blockSize[axis];
      return {
        source: (sourceStep * Math.floor(voxel / blockSize[axis])) | 0,
        s: step * ((voxel % blockSize[axis]) >> 3),
      };
    }),
  );
  const runs = Array.from(groupBy(xs, ({ source }) => source).values(), (run) => ({ ...run[0], count: run.length }));
  for (const z of zs) copyLayer(builder, sources, z, ys, runs);
  return builder.finish();
}

/** A function of its own, so that the compiler spends its time on this loop alone. */
function copyLayer(
  builder: BlockBuilder,
  sources: Sources,
  z: Place,
  ys: Place[],
  runs: (Place & { count: number })[],
): void {
  for (const y of ys)
    for (const x of runs) {
      const source = sources[z.source + y.source + x.source];
      if (source) builder.addCopy(source.block, z.s + y.s + x.s, source.ids, x.count);
      else for (let left = x.count; left > 0; left--) builder.addSolid(BACKGROUND_ID);
    }
}

/** Goes through plain voxels, one sheet at a time. */
function repack(blocks: readonly PlacedBlock[], blockSize: Point, origin: Point, grid: Point): LabelBlock {
  const [width, height] = [8 * grid[0], 8 * grid[1]];
  const layers = new Map<number, PlacedBlock[]>(blocks.map(({ coord }) => [coord[2], []]));
  for (const placed of blocks) layers.get(placed.coord[2])?.push(placed);
  const sheets = Array.from({ length: grid[2] }, (_, sheet) => {
    const box = boxAt([origin[0], origin[1], origin[2] + 8 * sheet], [width, height, 8]);
    const touched = new Set([box.min, box.max].map((point) => blockContaining(point, blockSize)[2]));
    const near = [...touched].flatMap((z) => layers.get(z) ?? []);
    return withPlainVoxels(near, blockSize, box, (voxels) => packSheetAt(voxels.byteOffset, width, height, width));
  });
  return stackSheets(sheets);
}
