import type { DataType } from "../data-type.js";
import { changedLayers, HEAD_KEY, parseSettings, readZRange } from "./edits.js";
import { readRegion, type RoiSettings } from "./region.js";

export const roi: DataType<RoiSettings> = {
  name: "roi",
  version: "0.1",
  compression: () => "LZ4 compression, level -1",
  listedActions: new Map(),
  parseSettings,
  describe: async ({ view, instance }) => ({
    Extended: { BlockSize: instance.settings.blockSize, ...(await readZRange(view)) },
  }),

  /** A region is posted whole, so layers from different sides are never mixed. */
  async judgeMerge({ instance: { settings }, sides, merged, contested, firstParentWins }) {
    const heads = contested.find(({ key }) => key === HEAD_KEY)?.revisions.flatMap(({ value }) => value ?? []) ?? [];
    if (heads.every((head) => head.equals(heads[0]))) return { settle: () => undefined };
    if (!firstParentWins) return { conflicts: ["the region"] };
    const seen = await Promise.all(sides.map((side) => side.get(HEAD_KEY)));
    const winner = await readRegion(sides[seen.findIndex((head) => head?.equals(heads[0]))], settings);
    const changes = changedLayers((await readRegion(merged, settings)).layers, winner.layers);
    return {
      settle(tx) {
        for (const [key, row] of changes) tx.put(key, row);
        tx.put(HEAD_KEY, heads[0]);
      },
    };
  },
};
