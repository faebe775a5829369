// Which blocks go into which of DVID's export shards. See docs/formats/arrow-shards.md.
import { InvalidInputError } from "../../errors.js";
import { blockContaining, pointOf, samePoint, shifted, type Box, type Point } from "../../formats/geometry.js";
import type { ScaleSpec } from "../../files/arrow-shards/spec.js";
import { ChunkGrid } from "../../formats/precomputed/chunk-grid.js";
import { boxOf } from "../../formats/precomputed/volume-info.js";

/** One task encodes the blocks of a cell of so many bits. */
const PIECE_BITS = 8;

export interface ShardPlan {
  readonly scale: number;
  /** Without its ending. */
  readonly name: string;
  /** In the spec's grid. */
  readonly chunks: Box;
  /** The coordinates of its blocks, cut into what one task does. */
  pieces(): Box[];
}

/** Those that may hold some of `extents`, which is in the voxels of this scale. */
export function planShards(spec: ScaleSpec, scale: number, blockSize: Point, extents: Box): ShardPlan[] {
  const refuse = (reason: string): never => {
    throw new InvalidInputError(`scale ${scale} of the spec ${reason}`);
  };
  const { chunk_sizes: chunkSizes, voxel_offset: offset } = spec;
  const sharding = spec.sharding ?? refuse("has no sharding");
  if (!samePoint(chunkSizes[0], blockSize))
    refuse(`has chunks of ${chunkSizes[0].join()}, and the instance has blocks of ${blockSize.join()}`);
  if (offset.some((first, axis) => first < 0 || first % blockSize[axis] !== 0))
    refuse(`has the voxel_offset ${offset.join()}, which must be the corner of a block and not negative`);

  const grid = new ChunkGrid(boxOf(spec), blockSize);
  const bits = Math.min(sharding.preshift_bits + sharding.minishard_bits, grid.idBits);
  const [shape, wanted] = [grid.cellShape(bits), grid.chunksTouching(extents)];
  const firstBlock = blockContaining(offset, blockSize);
  return Array.from(wanted ? grid.cells(bits, wanted) : [], (chunks) => {
    const corner = pointOf((axis) => chunks.min[axis] - (chunks.min[axis] % shape[axis]));
    return {
      scale,
      name: `s${scale}/${grid.voxelsOf(corner).min.join("_")}`,
      chunks,
      pieces: () => Array.from(grid.cells(PIECE_BITS, chunks), (piece) => shifted(piece, firstBlock)),
    };
  });
}
