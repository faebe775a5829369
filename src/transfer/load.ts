import { extentsIn, type VolumeClient } from "../client/instance.js";
import { mapAhead } from "../concurrency.js";
import { InvalidInputError } from "../errors.js";
import { findFiles } from "../files/file-names.js";
import { readSlices, VOXEL_BYTES, type VoxelKind } from "../files/slices.js";
import { boxAt, overlapOf, sameBox, sizeOf, volumeOf, type Box, type Point } from "../formats/geometry.js";
import { piecesOf, PIECES_AT_ONCE, readPiece, refuseFarBox, trimExtents, VOXEL_KINDS, writePiece } from "./pieces.js";
import { unfinished, type Reporter } from "./reporter.js";
import { Slab } from "./slab.js";

interface Target {
  readonly volume: VolumeClient;
  readonly kind: VoxelKind;
  readonly blockSize: Point;
}

/**
 * Stores XY slices from `offset` on, and leaves every voxel around them as it is.
 * Each file is decoded twice, so that a bad one is found before anything is written.
 */
export async function load(
  volume: VolumeClient,
  offset: Point,
  patterns: readonly string[],
  reporter: Reporter,
): Promise<{ files: number; box: Box }> {
  const info = await volume.requireType(Object.keys(VOXEL_KINDS), "load");
  const target = { volume, kind: VOXEL_KINDS[info.Base.TypeName], blockSize: info.Extended.BlockSize };
  const paths = await findFiles(patterns);
  if (info.Base.Versioned && (await volume.version.isCommitted()))
    reporter.warn("the version is committed, so only a server that was started with -fullwrite will take the slices");
  const box = boxAt(offset, await measure(paths, target.kind, reporter));
  refuseFarBox(box, target.blockSize, "the slices");
  await store(target, paths, box, reporter);
  await trimExtents(volume, extentsIn(info), box);
  return { files: paths.length, box };
}

async function measure(paths: readonly string[], kind: VoxelKind, reporter: Reporter): Promise<Point> {
  let size: Point = [0, 0, 0];
  for await (const { width, height, file } of readSlices(paths, kind)) {
    size = [width, height, size[2] + 1];
    reporter.progress("files checked", file, paths.length);
  }
  reporter.progress("files checked", paths.length, paths.length);
  return size;
}

async function store(target: Target, paths: readonly string[], box: Box, reporter: Reporter): Promise<void> {
  const [width, height, depth] = sizeOf(box);
  const changed = (): InvalidInputError => new InvalidInputError("the files changed while they were being loaded");
  const slab = await Slab.open();
  let [stored, begun] = [0, false];
  try {
    for await (const slice of readSlices(paths, target.kind)) {
      if (slice.width !== width || slice.height !== height || stored === depth) throw changed();
      await slab.add(slice);
      const place = boxAt([box.min[0], box.min[1], box.min[2] + stored], [width, height, slab.depth]);
      if (place.max[2] < box.max[2] && (place.max[2] + 1) % target.blockSize[2] !== 0) continue;
      const pieces = piecesOf(place, target.blockSize);
      let voxels = stored * width * height;
      for await (const added of mapAhead(pieces, PIECES_AT_ONCE, (piece) => storePiece(target, slab, place, piece))) {
        begun = true;
        reporter.progress("voxels stored", (voxels += added), width * height * depth);
      }
      stored += slab.depth;
      slab.clear();
    }
    if (stored < depth) throw changed();
  } catch (error) {
    throw begun ? unfinished(error, `${stored} of ${depth} slices are stored whole; loading all again is safe`) : error;
  } finally {
    await slab.close();
  }
}

/** Gives the number of voxels that came from the slab. */
async function storePiece({ volume, kind }: Target, slab: Slab, place: Box, piece: Box): Promise<number> {
  const part = overlapOf(place, piece) ?? piece;
  const voxels = sameBox(part, piece)
    ? new Uint8Array(VOXEL_BYTES[kind] * volumeOf(sizeOf(piece)))
    : await readPiece(volume, kind, piece, true);
  slab.copy(place, part, piece, voxels, VOXEL_BYTES[kind]);
  await writePiece(volume, kind, piece, voxels);
  return volumeOf(sizeOf(part));
}
