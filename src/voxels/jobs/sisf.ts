// Jobs on the images and the traces of SISF archives.
import type { Point } from "../../formats/geometry.js";
import type { SisfType } from "../../formats/sisf/metadata.js";
import { decodeChunk, type StoredChunk } from "../../formats/sisf/tile.js";
import { bareSkeleton, plainSwc } from "../../formats/sisf/traces.js";
import type { VoxelArray } from "../../formats/voxel-array.js";
import { meanShift } from "../tracing/mean-shift.js";
import { brightestPath, type Path } from "../tracing/path.js";

export async function decodeSisfChunks(input: {
  chunks: readonly StoredChunk[];
  type: SisfType;
}): Promise<VoxelArray[]> {
  const decoded: VoxelArray[] = [];
  for (const chunk of input.chunks) decoded.push(await decodeChunk(chunk, input.type));
  return decoded;
}

export function tracePath(input: {
  voxels: VoxelArray;
  ends: readonly [Point, Point];
  most: number;
}): Path | undefined {
  return brightestPath(input.voxels, input.ends, input.most);
}

export function shiftToMean(input: { voxels: VoxelArray; point: Point }): Point {
  return meanShift(input.voxels, input.point);
}

export function listTrace({ bytes }: { bytes: Uint8Array }): string {
  return plainSwc(bytes);
}

export function encodeTrace({ bytes, unit }: { bytes: Uint8Array; unit: Point }): Uint8Array {
  return bareSkeleton(bytes, unit);
}
