import { InvalidInputError } from "../../errors.js";
import { boxOf, formatOf, type VolumeInfo } from "../../formats/precomputed/volume-info.js";
import { openFolder, openParent } from "../folders/open.js";
import { readVolumeInfo, ScaleReader } from "../precomputed/scale-reader.js";
import type { VolumeFormat } from "./source.js";

export interface PrecomputedDetails {
  readonly address: string;
  /** It may have scales that the folder's own `info` does not list yet. */
  readonly info: VolumeInfo;
}

export const format: VolumeFormat<PrecomputedDetails> = {
  async find(address) {
    const folder = await openFolder(address);
    const info = await readVolumeInfo(folder);
    if (!info) throw new InvalidInputError(`${JSON.stringify(folder.address)} has no file named info`);
    return {
      details: { address: folder.address, info },
      name: (await openParent(folder.address)).name,
      identity: `${folder.address} ${(await folder.status("info"))?.stamp}`,
      scales: info.scales.length,
    };
  },

  async open({ details: { address, info }, scale: index }) {
    const scale = info.scales[index];
    const reader = new ScaleReader(await openFolder(address), formatOf(info), scale);
    return {
      ...formatOf(info),
      box: boxOf(scale),
      voxelSize: scale.resolution,
      kind: info.type === "segmentation" ? "labels" : "image",
      grain: scale.chunk_sizes[0],
      blocks: reader.blocks,
      paint: (target) => reader.paint(target),
    };
  },
};
