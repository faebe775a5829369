// Making blocks of lower scales again, from the blocks that are stored above them.
import { groupBy, slicesOf, upTo } from "../../../collections.js";
import { mapAhead } from "../../../concurrency.js";
import { pointOf, type Point } from "../../../formats/geometry.js";
import type { StoredBlock } from "../../../formats/stored/stored-block.js";
import type { Key } from "../../../storage/ordered-store.js";
import type { View } from "../../../versions/log/view.js";
import { blocksInJob } from "../../grid/pieces.js";
import { readBlocks } from "../blocks.js";
import { blockKey } from "../keys.js";
import type { BlockContext } from "../volume.js";
import type { BlockWriter } from "./block-writer.js";

export interface Remake {
  readonly scale: number;
  readonly coord: Point;
  /** A bit for each octant that stays as it is. Without it, those stay that have no block above them. */
  readonly kept?: number;
}

/** Adds the blocks to `writer`, scale by scale, each from the one above as remade. One with nothing in it is removed. */
export async function remakeBlocks(
  { packs, workers, settings: { blockSize } }: BlockContext,
  view: View,
  remakes: readonly Remake[],
  writer: BlockWriter,
): Promise<void> {
  const remade = new Map<Key, StoredBlock | undefined>();
  const current = async (
    scale: number,
    coords: readonly (Point | undefined)[],
  ): Promise<(StoredBlock | undefined)[]> => {
    const isStored = (coord?: Point): coord is Point => coord !== undefined && !remade.has(blockKey(scale, coord));
    const stored = await readBlocks(packs, view, scale, coords.filter(isStored));
    return coords.map((coord) => (isStored(coord) ? stored.shift() : coord && remade.get(blockKey(scale, coord))));
  };
  const remakeSome = async (some: readonly Remake[]): Promise<(StoredBlock | undefined)[]> => {
    const families = some.map(async ({ scale, coord, kept }) => {
      const childIn = (octant: number): Point => pointOf((axis) => 2 * coord[axis] + ((octant >> axis) & 1));
      const children = await current(
        scale - 1,
        upTo(8).map((octant) => ((kept ?? 0) & (1 << octant) ? undefined : childIn(octant))),
      );
      kept ??= children.reduce((absent, child, octant) => (child ? absent : absent | (1 << octant)), 0);
      return { children, kept, base: kept === 0 ? undefined : (await current(scale, [coord]))[0] };
    });
    return workers.run("remakeBlocks", { families: await Promise.all(families), blockSize });
  };

  for (const [scale, blocks] of [...groupBy(remakes, (block) => block.scale)].sort(([a], [b]) => a - b)) {
    let index = 0;
    for await (const made of mapAhead(
      slicesOf(blocks, Math.ceil(blocksInJob(blockSize) / 8)),
      workers.width,
      remakeSome,
    ))
      for (const block of made) {
        const { coord } = blocks[index++];
        remade.set(blockKey(scale, coord), block);
        if (block) await writer.add(scale, coord, block);
        else writer.remove(scale, coord);
      }
  }
  await writer.flush();
}
