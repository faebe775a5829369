// A box of voxels in temporary files, from which small boxes are cheap to read. Each file holds one tile of the box.
// It has the end of each of its columns as a float64, and then those columns in lz4. A column of zeros has no bytes.
import { closeSync, openSync, readSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { fileFailure } from "../../files/failures.js";
import type { Source } from "../../files/volumes/source.js";
import { concatBytes, viewAs } from "../../formats/bytes.js";
import { alignedAround, overlapOf, pointOf, shifted, sizeOf, type Box, type Point } from "../../formats/geometry.js";
import { lz4, unlz4 } from "../../formats/lz4.js";
import { byteLengthOf, copyVoxels, isAllZero, withZeros, type VoxelArray } from "../../formats/voxel-array.js";
import { tilesOf } from "./tiles.js";

const COLUMN_SIDE = 128;

export interface Spool extends Omit<Source, "paint" | "blocks"> {
  readonly folder: string;
  /** Tiles and columns have a corner at `origin`. */
  readonly origin: Point;
  readonly tileShape: Point;
}

function pathOf({ folder }: Spool, tile: Box): string {
  return join(folder, tile.min.join("_"));
}

function columnsOf({ origin, tileShape }: Spool, tile: Box): Generator<Box> {
  return tilesOf(tile, origin, [COLUMN_SIDE, COLUMN_SIDE, tileShape[2]]);
}

export async function writeTile(spool: Spool, tile: VoxelArray): Promise<void> {
  const columns: Uint8Array[] = [];
  for (const box of columnsOf(spool, tile.box))
    await withZeros(tile, box, (column) => {
      copyVoxels(tile, column);
      columns.push(isAllZero(column) ? new Uint8Array(0) : lz4(column.bytes));
    });
  let end = 8 * columns.length;
  const ends = Float64Array.from(columns, ({ length }) => (end += length));
  const path = pathOf(spool, tile.box);
  await writeFile(path, concatBytes([ends, ...columns])).catch((cause: unknown) => {
    throw fileFailure("write the temporary file", path, cause);
  });
}

export function openSpool(spool: Spool): Source {
  const { origin, tileShape, box } = spool;
  const toOrigin = pointOf((axis) => -origin[axis]);
  return {
    ...spool,
    paint(target) {
      const touched = overlapOf(shifted(alignedAround(shifted(target.box, toOrigin), tileShape), origin), box);
      for (const tile of touched ? tilesOf(touched, origin, tileShape) : []) paintTile(spool, tile, target);
      return Promise.resolve();
    },
  };
}

function paintTile(spool: Spool, tile: Box, target: VoxelArray): void {
  const shared = overlapOf(tile, target.box);
  if (!shared) return;
  const columnOf = (voxel: Point, axis: number): number => Math.floor((voxel[axis] - spool.origin[axis]) / COLUMN_SIDE);
  const [across, down] = [0, 1].map((axis) => columnOf(tile.max, axis) - columnOf(tile.min, axis) + 1);
  const file = openSync(pathOf(spool, tile), "r");
  const read = (from: number, to: number): Buffer => {
    const bytes = Buffer.allocUnsafe(to - from);
    return bytes.subarray(0, readSync(file, bytes, 0, bytes.length, from));
  };
  try {
    for (let y = columnOf(shared.min, 1); y <= columnOf(shared.max, 1); y++)
      for (let x = columnOf(shared.min, 0); x <= columnOf(shared.max, 0); x++) {
        const at = (y - columnOf(tile.min, 1)) * across + x - columnOf(tile.min, 0);
        const ends = viewAs(Float64Array, read(8 * Math.max(0, at - 1), 8 * at + 8));
        const [from, to] = at === 0 ? [8 * across * down, ends[0]] : ends;
        const [left, top] = [spool.origin[0] + x * COLUMN_SIDE, spool.origin[1] + y * COLUMN_SIDE];
        const column = {
          min: [left, top, -Infinity],
          max: [left + COLUMN_SIDE - 1, top + COLUMN_SIDE - 1, Infinity],
        } as const;
        const box = overlapOf(column, tile) as Box;
        if (to > from)
          copyVoxels({ ...target, box, bytes: unlz4(read(from, to), byteLengthOf(target, sizeOf(box))) }, target);
      }
  } finally {
    closeSync(file);
  }
}
