import type { VoxelFormat } from "../../formats/image-block.js";
import type { ContestedKey, InstanceMerge, Verdict } from "../../versions/version-merge.js";
import type { DataType } from "../data-type.js";
import { joinExtents } from "../grid/extents.js";
import { allAgree } from "../keyvalue/type.js";
import { coordOfKey, IMAGE_BLOCKS } from "./blocks.js";
import { describe } from "./info.js";
import { describeCompression, newSettings, type ImageSettings } from "./settings.js";

function imageType(voxel: string, version: string, format: VoxelFormat): DataType<ImageSettings> {
  return {
    name: `${voxel}blk`,
    version,
    url: `github.com/janelia-flyem/dvid/datatype/imageblk/${voxel}.go`,
    compression: describeCompression,
    listedActions: new Map(),
    parseSettings: (options) => newSettings(options, format),
    describe,
    judgeMerge,
  };
}

export const IMAGE_TYPES: readonly DataType[] = [
  imageType("uint8", "0.2", { channels: 1, sampleBytes: 1 }),
  imageType("uint16", "0.1", { channels: 1, sampleBytes: 2 }),
  imageType("rgba8", "0.2", { channels: 4, sampleBytes: 1 }),
];

const blockName = ({ key }: ContestedKey): string => `block ${coordOfKey(key).join()}`;

/** Blocks that several sides wrote differently conflict. The extents become the box around all sides'. */
async function judgeMerge({ repo, contested, firstParentWins }: InstanceMerge<ImageSettings>): Promise<Verdict> {
  const conflicts: ContestedKey[] = [];
  for (const block of contested.filter(({ key }) => key.startsWith(IMAGE_BLOCKS)))
    if (!(await allAgree(repo.packs, block, blockName(block)))) conflicts.push(block);
  if (conflicts.length > 0 && !firstParentWins) return { conflicts: conflicts.map(blockName) };
  return {
    settle(tx) {
      for (const { key, revisions } of conflicts) tx.put(key, revisions[0].value);
      joinExtents(tx, contested);
    },
  };
}
