// What DVID needs done for it: it takes only whole blocks, and it counts a posted block again each time that it is posted.
import { alignedAround, boxAt, originOfBlock, overlapOf, sameBox, type Box } from "../../formats/geometry.js";
import { gunzip } from "../../formats/gzip.js";
import { encodeBlockStream, type StreamedBlock } from "../../formats/labels/block-stream.js";
import { decodeBlock, maxBlockBytes } from "../../formats/labels/label-block.js";
import { copyVoxels, zeros, type SampleType } from "../../formats/voxel-array.js";
import type { VoxelKind } from "../../files/slices.js";
import { paintBlocks } from "../../voxels/arrays/plain-blocks.js";
import { readPiece, VOXEL_KINDS, writePiece } from "../pieces.js";
import type { Sending } from "./sending.js";
import { patiently } from "./target.js";

/** A type that is as wide as the voxel. */
const SAMPLES: Record<VoxelKind, SampleType> = { label: "uint64", uint8: "uint8", uint16: "uint16", rgba8: "uint32" };

export async function postBlocksToDvid(
  sending: Sending,
  blocks: readonly StreamedBlock[],
  downres: boolean,
): Promise<void> {
  const { target, cubes, isBlank } = sending;
  const { blockSize } = cubes;
  const boxOf = ({ coord }: StreamedBlock): Box => boxAt(originOfBlock(coord, blockSize), blockSize);
  if (isBlank)
    return patiently(async () => {
      // It indexes a post once it has stored all of it, so the last block tells whether an earlier try counted.
      let storedBytes = 0;
      for await (const { length } of target.volume.blocks(boxOf(blocks[blocks.length - 1]), { supervoxels: true }))
        storedBytes += length;
      if (storedBytes === 0) await target.volume.postBlocks(encodeBlockStream(blocks), { downres });
    });
  // Only plain voxels correct the indices for what they replace.
  for (const each of blocks) {
    const voxels = zeros({ type: "uint64", channels: 1 }, overlapOf(boxOf(each), cubes.box) as Box);
    const block = decodeBlock(gunzip(each.bytes, maxBlockBytes(blockSize)), blockSize);
    paintBlocks([{ coord: each.coord, block }], blockSize, voxels.box, voxels);
    await overwriteOnDvid(sending, voxels.box, voxels.bytes);
  }
}

/** The voxels around the box are read and written back. */
export function overwriteOnDvid({ target, info, cubes }: Sending, box: Box, bytes: Uint8Array): Promise<void> {
  const [kind, aligned] = [VOXEL_KINDS[info.Base.TypeName], alignedAround(box, cubes.blockSize)];
  const format = { type: SAMPLES[kind], channels: 1 };
  return patiently(async () => {
    const whole = sameBox(box, aligned) ? bytes : await readPiece(target.volume, kind, aligned, true);
    if (whole !== bytes) copyVoxels({ ...format, box, bytes }, { ...format, box: aligned, bytes: whole });
    await writePiece(target.volume, kind, aligned, whole);
  });
}
