import { unionOf } from "../../formats/geometry.js";
import type { VoxelFormat } from "../../formats/image-block.js";
import { samePayload, type Packs } from "../../versions/payloads.js";
import type { ContestedKey, InstanceMerge, Verdict } from "../../versions/version-merge.js";
import type { DataType } from "../data-type.js";
import { decodeExtents, EXTENTS_KEY, putExtents } from "../grid/extents.js";
import { coordOfKey, IMAGE_BLOCKS } from "./blocks.js";
import { describe } from "./info.js";
import { defaultSettings, describeCompression, newSettings, type ImageSettings } from "./settings.js";

function imageType(voxel: string, version: string, format: VoxelFormat): DataType<ImageSettings> {
  return {
    name: `${voxel}blk`,
    version,
    url: `github.com/janelia-flyem/dvid/datatype/imageblk/${voxel}.go`,
    compression: describeCompression(defaultSettings(format)),
    compressionOf: describeCompression,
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
    if (!(await allAgree(repo.packs, block))) conflicts.push(block);
  if (conflicts.length > 0 && !firstParentWins) return { conflicts: conflicts.map(blockName) };
  const extents = contested.find(({ key }) => key === EXTENTS_KEY)?.revisions ?? [];
  const boxes = extents.flatMap(({ value }) => (value ? [decodeExtents(value)] : []));
  return {
    settle(tx) {
      for (const { key, revisions } of conflicts) tx.put(key, revisions[0].value);
      if (boxes.length > 0) putExtents(tx, boxes.reduce(unionOf));
    },
  };
}

async function allAgree(packs: Packs, block: ContestedKey): Promise<boolean> {
  const rows = block.revisions.flatMap(({ value }) => value ?? []);
  if (!rows.every((row) => samePayload(row, rows[0]))) return false;
  const [first, ...others] = await packs.read(rows, () => blockName(block));
  return others.every((bytes) => bytes.equals(first));
}
