import { upTo } from "../../collections.js";
import { MAX_BLOCK_COORD, type Point } from "../../formats/geometry.js";
import { decodeStoredBlock, type StoredBlock } from "../../formats/stored/stored-block.js";
import type { View } from "../../versions/log/view.js";
import type { Packs } from "../../versions/payloads.js";
import type { LocatedBlock } from "../../voxels/jobs/read.js";
import { blockKey } from "./keys.js";

export function canHoldBlock(coord: Point): boolean {
  return coord.every((value) => Math.abs(value) <= MAX_BLOCK_COORD);
}

export function nameOfBlock({ scale, coord }: { scale: number; coord: Point }): string {
  return `block ${coord.join()} of scale ${scale}`;
}

/** Undefined where neither this version nor an ancestor has written a block. */
export async function readBlocks(
  packs: Packs,
  view: View,
  scale: number,
  coords: readonly Point[],
): Promise<(StoredBlock | undefined)[]> {
  const rows = await view.getMany(coords.map((coord) => blockKey(scale, coord)));
  const present = upTo(rows.length).filter((index) => rows[index] && canHoldBlock(coords[index]));
  const payloads = await packs.read(
    present.map((index) => rows[index] as Buffer),
    (i) => nameOfBlock({ scale, coord: coords[present[i]] }),
  );
  const blocks = coords.map((): StoredBlock | undefined => undefined);
  present.forEach((index, i) => (blocks[index] = decodeStoredBlock(payloads[i])));
  return blocks;
}

/** Those of the blocks that exist. */
export async function readLocatedBlocks(
  packs: Packs,
  view: View,
  scale: number,
  coords: readonly Point[],
): Promise<LocatedBlock[]> {
  const located: LocatedBlock[] = [];
  (await readBlocks(packs, view, scale, coords)).forEach((block, index) => {
    if (block) located.push({ coord: coords[index], labels: block.labels, gzip: block.gzip });
  });
  return located;
}
