import type { Point } from "../../formats/geometry.js";
import { voxelBytesOf } from "../../formats/image-block.js";
import type { StreamedBlock } from "../../formats/labels/block-stream.js";
import type { Key } from "../../storage/ordered-store.js";
import type { InstanceVersion } from "../../versions/instance-version.js";
import { int32, KeyClass, readInt32, uint8 } from "../../versions/keys.js";
import type { View } from "../../versions/log/view.js";
import type { Workers } from "../../voxels/workers.js";
import { blocksInJob } from "../grid/pieces.js";
import type { ImageSettings } from "./settings.js";

export const IMAGE_BLOCKS = uint8(KeyClass.ImageBlock);

export function imageBlockKey([x, y, z]: Point): Key {
  return IMAGE_BLOCKS + int32(z) + int32(y) + int32(x);
}

export function coordOfKey(key: Key): Point {
  return [readInt32(key, 9), readInt32(key, 5), readInt32(key, 1)];
}

/** An image at one version, for one request. */
export class Image {
  readonly settings: ImageSettings;
  readonly voxelBytes: number;
  readonly blocksInJob: number;

  constructor(
    readonly at: InstanceVersion<ImageSettings>,
    readonly workers: Workers,
  ) {
    this.settings = at.instance.settings;
    this.voxelBytes = voxelBytesOf(this.settings);
    this.blocksInJob = blocksInJob(this.settings.blockSize);
  }

  /** Those of the blocks that exist, in the same order. */
  async readBlocks(coords: readonly Point[], view: View = this.at.view): Promise<StreamedBlock[]> {
    const rows = await view.getMany(coords.map(imageBlockKey));
    const present = rows.flatMap((row, index) => (row ? [{ row, coord: coords[index] }] : []));
    const payloads = await this.at.repo.packs.read(
      present.map(({ row }) => row),
      (index) => `block ${present[index].coord.join()}`,
    );
    return present.map(({ coord }, index) => ({ coord, bytes: payloads[index] }));
  }
}
