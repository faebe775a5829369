import { upTo } from "../../collections.js";
import { InvalidInputError } from "../../errors.js";
import { pointOf, volumeOf, type Point } from "../../formats/geometry.js";
import { tileCountsOf } from "../../formats/sisf/metadata.js";
import { decodeChunk } from "../../formats/sisf/tile.js";
import { channelsOf, copyVoxels } from "../../formats/voxel-array.js";
import { openFolder, openParent } from "../folders/open.js";
import { boxAtScale, chunksIn, metadataIn, readArchive, type Archive } from "../sisf/archive.js";
import { Tile } from "../sisf/tile.js";
import type { Source, VolumeFormat } from "./source.js";

export interface SisfDetails {
  readonly address: string;
  readonly archive: Archive;
  readonly chunkSize: Point;
}

export const format: VolumeFormat<SisfDetails> = {
  async find(given, finding) {
    const folder = await openFolder(given);
    const [{ address }, metadata] = [folder, await metadataIn(folder)];
    if (!metadata) throw new InvalidInputError(`${JSON.stringify(address)} has no metadata.bin`);
    const archive = await readArchive(folder, metadata);
    const first = archive.scales[0] === 1 && (await Tile.open(folder, archive.firstTile));
    if (!first) throw new InvalidInputError(`${JSON.stringify(address)} has no tile at full resolution`);
    const all = archive.channels * volumeOf(tileCountsOf(archive));
    const { tiles = all, scales, tileSize } = archive;
    if (tiles < all) finding.warn(`${JSON.stringify(address)} has ${tiles} of its ${all} tiles; the rest is read as 0`);
    // At any other scale each tile is short of its share, so that the image drifts.
    const fits = (scale: number, index: number): boolean =>
      scale === 2 ** index && tileSize.every((side) => side % scale === 0);
    return {
      details: { address, archive, chunkSize: first.header.chunkSize },
      name: (await openParent(address)).name,
      identity: `${address} ${metadata.stamp} ${archive.tiles}`,
      scales: scales.filter(fits).length,
      isReadFirst: true,
    };
  },

  async open({ details: { address, archive, chunkSize }, scale: index }) {
    const [folder, scale, { type, voxelSize }] = [await openFolder(address), archive.scales[index], archive];
    const sourceOf = (channels: readonly number[]): Source => ({
      type,
      channels: channels.length,
      box: boxAtScale(archive, scale),
      voxelSize: voxelSize.includes(0) ? undefined : pointOf((axis) => scale * voxelSize[axis]),
      kind: "image",
      grain: chunkSize,
      async paint(target) {
        for (const [at, channel] of channels.entries())
          for await (const chunk of chunksIn(folder, archive, { scale, channel }, target.box))
            copyVoxels(await decodeChunk(chunk, type), channelsOf(target, at));
      },
      alone: (at) => sourceOf([channels[at]]),
    });
    return sourceOf(upTo(archive.channels));
  },
};
