import { extentsIn } from "../client/instance.js";
import type { LabelmapClient } from "../client/labelmap.js";
import { mapAhead } from "../concurrency.js";
import { InvalidInputError, quote } from "../errors.js";
import { viewAs } from "../formats/bytes.js";
import { alignedAround, overlapOf, sizeOf, volumeOf, type Box } from "../formats/geometry.js";
import { pseudocolour } from "../voxels/colour.js";
import { piecesOf, PIECES_AT_ONCE, readPiece, trimExtents, writePiece } from "./pieces.js";
import { unfinished, type Reporter } from "./reporter.js";

export interface Composite {
  /** A uint8blk. */
  readonly gray: string;
  /** The rgba8blk to make. */
  readonly target: string;
  /** Colours supervoxels instead of bodies. */
  readonly supervoxels?: boolean;
}

/** Makes an image in which each label has its pseudocolour, as bright as the gray. Gives the box that both cover. */
export async function composite(labels: LabelmapClient, request: Composite, reporter: Reporter): Promise<Box> {
  const { version } = labels;
  const [gray, target] = [version.volume(request.gray), version.volume(request.target)];
  const labelInfo = await labels.requireLabels("composite");
  const grayInfo = await gray.requireType(["uint8blk"], "the gray of a composite");
  const [labelBox, grayBox] = [extentsIn(labelInfo), extentsIn(grayInfo)];
  const box = labelBox && grayBox && overlapOf(labelBox, grayBox);
  if (!box)
    throw new InvalidInputError(`${quote(labels.name)} and ${quote(gray.name)} have no voxels in the same place`);

  const { BlockSize, VoxelSize, VoxelUnits } = grayInfo.Extended;
  const settings = { BlockSize: BlockSize.join(), VoxelSize: VoxelSize.join(), VoxelUnits: VoxelUnits.join() };
  await version.repo.createInstance("rgba8blk", target.name, settings);
  const paint = async (piece: Box): Promise<number> => {
    const [words, shades] = await Promise.all([
      readPiece(labels, "label", piece, request.supervoxels),
      readPiece(gray, "uint8", piece),
    ]);
    await writePiece(target, "rgba8", piece, shade(pseudocolour(viewAs(Int32Array, words)), shades));
    return shades.length;
  };
  try {
    const total = volumeOf(sizeOf(alignedAround(box, BlockSize)));
    let done = 0;
    for await (const voxels of mapAhead(piecesOf(box, BlockSize), PIECES_AT_ONCE, paint))
      reporter.progress("voxels coloured", (done += voxels), total);
    await trimExtents(target, undefined, box);
  } catch (error) {
    throw unfinished(error, `${quote(target.name)} is incomplete; delete it before you try again`);
  }
  return box;
}

function shade(pixels: Uint8Array, shades: Uint8Array): Uint8Array {
  for (let voxel = 0; voxel < shades.length; voxel++)
    for (let at = 4 * voxel; at < 4 * voxel + 3; at++) pixels[at] = (pixels[at] * shades[voxel]) >> 8;
  return pixels;
}
