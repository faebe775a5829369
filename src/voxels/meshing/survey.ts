// Where a body's surface can be at each level of detail, and how much of it, from its index alone.
import { Int32List } from "../../formats/bytes.js";
import type { Point } from "../../formats/geometry.js";
import { ROW, VOXELS, X } from "../../formats/labels/count-rows.js";
import { PointTable } from "../../formats/point-table.js";
import { TILE_ORIGIN, TILE_SIDE } from "./tile.js";

/** A fragment's place, a bit for each of its tiles that may have faces, and the bytes that it is unlikely to pass. */
export const SITE = 5;
export const [SITE_TILES, SITE_ROOM] = [3, 4];

/** Measured on cortex and on fly tissue: see docs/meshes.md. */
const ROOM = { least: 1024, perArea: 5 };
/** Of a block's surface, what may lie in the one voxel by which it reaches into the next fragment. */
const RIM_SHARE = 1 / 8;
/** From one level to the next. It would be 4 if surfaces grew no rougher. */
const SHRINKING = 3.5;
/** With fewer, a level would show little or nothing of the body. */
const LEAST_VOXELS = 1000;

/** Places in a grid, each with a measure of the surface there. */
class Places extends PointTable {
  readonly areas: number[] = [];

  addArea(x: number, y: number, z: number, area: number): number {
    const number = this.add(x, y, z);
    this.areas[number] = (this.areas[number] ?? 0) + area;
    return number;
  }
}

export interface Survey {
  /** By scale, the sites and the number of blocks. */
  readonly levels: readonly Int32Array[];
  readonly blocks: readonly number[];
  /** The levels at which the body is still large enough to be seen. */
  readonly visible: number;
}

export function survey(rows: Int32Array, blockSize: Point, maxScale: number): Survey {
  let [blocks, voxels] = [new Places(), 0];
  for (let at = 0; at < rows.length; at += ROW) {
    const count = rows[at + VOXELS] >>> 0;
    if (count > 0) blocks.addArea(rows[at + X], rows[at + X + 1], rows[at + X + 2], count);
    voxels += count;
  }
  blocks.areas.forEach((count, at) => (blocks.areas[at] = count ** (2 / 3)));
  const [levels, counts]: [Int32Array[], number[]] = [[], []];
  for (let level = 0; level <= maxScale; level++) {
    levels.push(sitesOf(blocks, blockSize));
    counts.push(blocks.size);
    const [parents, { values }] = [new Places(), blocks.coords];
    blocks.areas.forEach((area, at) =>
      parents.addArea(values[3 * at] >> 1, values[3 * at + 1] >> 1, values[3 * at + 2] >> 1, area / SHRINKING),
    );
    blocks = parents;
  }
  return {
    levels,
    blocks: counts,
    visible: Math.max(1, levels.filter((_, level) => voxels / 8 ** level >= LEAST_VOXELS).length),
  };
}

function sitesOf(blocks: Places, blockSize: Point): Int32Array {
  const [fragments, tileBits] = [new Places(), new Int32List()];
  const [first, last, lastWithin] = [new Int32Array(3), new Int32Array(3), new Int32Array(3)];
  for (let block = 0; block < blocks.size; block++) {
    let tilesWithin = 1;
    for (let axis = 0; axis < 3; axis++) {
      const corner = blocks.coords.values[3 * block + axis] * blockSize[axis];
      first[axis] = Math.floor((corner - TILE_ORIGIN) / TILE_SIDE);
      last[axis] = Math.floor((corner + blockSize[axis] - TILE_ORIGIN) / TILE_SIDE);
      lastWithin[axis] = Math.floor((corner + blockSize[axis] - 1) / TILE_SIDE);
      tilesWithin *= lastWithin[axis] - first[axis] + 1;
    }
    for (let z = first[2]; z <= last[2]; z++)
      for (let y = first[1]; y <= last[1]; y++)
        for (let x = first[0]; x <= last[0]; x++) {
          const rims = (x > lastWithin[0] ? 1 : 0) + (y > lastWithin[1] ? 1 : 0) + (z > lastWithin[2] ? 1 : 0);
          const area = (blocks.areas[block] / Math.cbrt(tilesWithin)) * (rims === 0 ? 1 : rims === 1 ? RIM_SHARE : 0);
          const fragment = fragments.addArea(x >> 1, y >> 1, z >> 1, area);
          if (fragment === tileBits.length) tileBits.push(0);
          tileBits.values[fragment] |= 1 << ((x & 1) | ((y & 1) << 1) | ((z & 1) << 2));
        }
  }
  const sites = new Int32Array(SITE * fragments.size);
  fragments.areas.forEach((area, at) => {
    sites.set(fragments.coords.values.subarray(3 * at, 3 * at + 3), SITE * at);
    sites[SITE * at + SITE_TILES] = tileBits.values[at];
    sites[SITE * at + SITE_ROOM] = ROOM.least + ROOM.perArea * area;
  });
  return sites;
}
