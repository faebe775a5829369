// Uploads that change only the voxels within a region.
import { Readable } from "node:stream";
import { slicesOf } from "../../../collections.js";
import { flatten, mapAhead } from "../../../concurrency.js";
import type { Box } from "../../../formats/geometry.js";
import { LIMITS } from "../../../limits.js";
import type { Key } from "../../../storage/ordered-store.js";
import { InstanceVersion } from "../../../versions/instance-version.js";
import type { View } from "../../../versions/log/view.js";
import { blocksInJob } from "../../grid/pieces.js";
import { commitInSeries } from "../../grid/series.js";
import type { Region } from "../../roi/region.js";
import { readBlocks } from "../blocks.js";
import { blockKey } from "../keys.js";
import type { Volume } from "../volume.js";
import { storeBlocks, type NewBlock, type Upload } from "./store-blocks.js";

interface Masked {
  readonly block: NewBlock;
  /** What the region covers of it. Undefined is all. */
  readonly parts: Box[] | undefined;
}

/** As `storeBlocks`. A block that the region covers in part is laid over what is stored. */
export function storeWithin(
  volume: Volume,
  batches: AsyncIterable<NewBlock[]>,
  upload: Upload,
  region: Region,
): Promise<void> {
  async function* masked(): AsyncGenerator<Masked[]> {
    for await (const blocks of batches)
      yield blocks
        .map((block) => ({ block, parts: region.partsOfBlock(block.coord, volume.blockSize, upload.scale) }))
        .filter(({ parts }) => parts?.length !== 0);
  }
  return commitInSeries(masked(), LIMITS.blocksInCommit, (blocks) => commitMasked(volume, blocks, upload));
}

/** It starts again if another write has meanwhile changed a block that it builds on. */
async function commitMasked(volume: Volume, blocks: readonly Masked[], upload: Upload): Promise<void> {
  const { packs, workers, blockSize } = volume;
  const { repo, version, instance, caller } = volume.at;
  const whole = blocks.flatMap(({ block, parts }) => (parts ? [] : [block]));
  const partial = blocks.flatMap(({ block: { coord, labels, gzip }, parts }) =>
    parts ? [{ coord, top: { labels, gzip }, parts }] : [],
  );
  const keys = partial.map(({ coord }) => blockKey(upload.scale, coord));
  for (;;) {
    const { view } = new InstanceVersion({ repo, snapshot: repo.snapshot, version }, instance, caller);
    const overlaid = mapAhead(slicesOf(partial, blocksInJob(blockSize)), workers.width, async (some) => {
      const coords = some.map(({ coord }) => coord);
      const bases = await readBlocks(packs, view, upload.scale, coords);
      const overlays = some.map((overlay, index) => ({ ...overlay, base: bases[index] }));
      const made = await workers.run("overlayBlocks", { overlays, blockSize, halve: upload.downres });
      return made.map((block, index) => ({ ...block, coord: coords[index] }));
    });
    const all = Readable.from([whole, await flatten(overlaid)]);
    try {
      return await storeBlocks(ifUnchanged(volume, keys, await view.getMany(keys)), all, upload);
    } catch (error) {
      if (!(error instanceof ChangedMeanwhile)) throw error;
    }
  }
}

class ChangedMeanwhile extends Error {}

/** The same volume, but its commits happen only if each of the keys still has its row. */
function ifUnchanged(volume: Volume, keys: readonly Key[], rows: readonly (Buffer | undefined)[]): Volume {
  const requireUnchanged = async (view: View): Promise<void> =>
    (await view.getMany(keys)).forEach((now, index) => {
      const before = rows[index];
      if (now && before ? !now.equals(before) : now !== before) throw new ChangedMeanwhile();
    });
  const commits: Pick<Volume, "edit" | "editVoxels"> = {
    edit: (edit) =>
      volume.edit(async (tx, draft) => {
        await requireUnchanged(tx);
        return edit(tx, draft);
      }),
    // What a preparation has read still stands at its commit.
    editVoxels: (prepare) =>
      volume.editVoxels(async (view) => {
        await requireUnchanged(view);
        return prepare(view);
      }),
  };
  return Object.assign(Object.create(volume) as Volume, commits);
}
