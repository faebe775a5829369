// What a request for voxels may ask, and when it has to wait.
import { blocksInJob } from "../../datatypes/grid/pieces.js";
import type { Slice } from "../../datatypes/grid/slices.js";
import { refuseToHold } from "../../datatypes/incoming.js";
import { sizeOf, volumeOf, type Box, type Point } from "../../formats/geometry.js";
import type { Call } from "../call.js";
import { refusePast } from "./limits.js";

const LABEL_BYTES = 8;
/** A viewer's chunks and slices are below this, and never wait. */
const LIGHT_BYTES = 2 ** 23;
const LIGHT_BLOCKS = 64;
/** The largest piece of a volume that a worker is given. */
const PIECE_BYTES = 2 ** 26;

/** A box of an image or a mask may take as many bytes as one of labels. It streams, with a piece for each job under way. */
export async function admitVolume(
  call: Call,
  box: Box,
  { voxelBytes = LABEL_BYTES, compressed = false } = {},
): Promise<void> {
  const bytes = voxelBytes * volumeOf(sizeOf(box));
  refusePast(call.services.admission.limits, "voxels", bytes / LABEL_BYTES);
  if (compressed) refusePast(call.services.admission.limits, "inflatedMiB", bytes / 2 ** 20);
  if (bytes > LIGHT_BYTES) await call.ticket.take(Math.min(bytes, PIECE_BYTES * (call.services.workers.width + 1)));
}

/** A slice is held whole, as voxels and as a picture. */
export async function admitSlice(call: Call, { box, to }: Slice, voxelBytes = LABEL_BYTES): Promise<void> {
  const bytes = voxelBytes * Math.max(volumeOf(sizeOf(box)), to[0] * to[1]);
  refusePast(call.services.admission.limits, "voxels", bytes / LABEL_BYTES);
  refuseToHold(call.body.mostHeld, 2 * bytes, "this slice");
  if (bytes > LIGHT_BYTES) await call.ticket.take(2 * bytes);
}

/** The blocks of a box or of a list. They stream, with a job for each worker under way. */
export async function admitBlocks(
  call: Call,
  asked: Box | Point[],
  blockSize: Point,
  voxelBytes: number,
): Promise<void> {
  const voxels = Array.isArray(asked) ? asked.length * volumeOf(blockSize) : volumeOf(sizeOf(asked));
  const underWay = (call.services.workers.width + 1) * blocksInJob(blockSize) * volumeOf(blockSize);
  if (voxels > LIGHT_BLOCKS * volumeOf(blockSize)) await call.ticket.take(voxelBytes * Math.min(voxels, underWay));
}
