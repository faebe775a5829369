// Uploads as they arrive: streams of gzipped blocks, and volumes of plain voxels.
import { upTo } from "../../../collections.js";
import { batchesOf, mapAhead } from "../../../concurrency.js";
import { InvalidInputError } from "../../../errors.js";
import { ChunkReader } from "../../../formats/bytes.js";
import { blocksTouching, sizeOf, volumeOf, type Box, type Point } from "../../../formats/geometry.js";
import { decodeBlockStream } from "../../../formats/labels/block-stream.js";
import { maxBlockBytes } from "../../../formats/labels/label-block.js";
import { LIMITS, refuseAbove } from "../../../limits.js";
import { blocksInJob, requireAligned } from "../blocks.js";
import type { Volume } from "../volume.js";
import { refuseFarBlock, storeBlocks, type NewBlock, type Upload } from "./store-blocks.js";

type Chunks = AsyncIterable<Uint8Array>;

/** Of what is asked for, what applies to this instance and scale. */
function applicable({ settings }: Volume, { scale, index, downres, extents }: Upload): Upload {
  const full = scale === 0;
  return {
    scale,
    index: full && index && settings.indexed,
    downres: full && downres && settings.maxScale > 0,
    extents: full && extents,
  };
}

export function uploadBlocks(volume: Volume, chunks: Chunks, asked: Upload): Promise<void> {
  if (asked.downres && asked.scale > 0)
    throw new InvalidInputError(`downres=true needs blocks of scale 0, not of scale ${asked.scale}`);
  const { workers, blockSize } = volume;
  const upload = applicable(volume, asked);
  const batches = batchesOf(decodeBlockStream(chunks, 2 * maxBlockBytes(blockSize)), blocksInJob(blockSize));
  const checked = mapAhead(batches, workers.width, async (blocks): Promise<NewBlock[]> => {
    for (const { coord } of blocks) refuseFarBlock(coord);
    const summaries = await workers.run("checkBlocks", { blocks, blockSize, halve: upload.downres });
    return blocks.map(({ coord, bytes }, index) => ({ coord, gzip: bytes, ...summaries[index] }));
  });
  return storeBlocks(volume, checked, upload);
}

/** Refuses a box that cannot be uploaded as plain voxels, and gives the number of its bytes. */
export function checkVoxelBox({ blockSize }: Volume, box: Box): number {
  requireAligned(box, blockSize);
  refuseAbove(LIMITS.voxelsInVolume, volumeOf(sizeOf(box)), "voxels in one request");
  const { min, max } = blocksTouching(box, blockSize);
  [min, max].forEach(refuseFarBlock);
  return 8 * volumeOf(sizeOf(box));
}

/** The chunks hold the box as uint64, x fastest. */
export function uploadVoxels(volume: Volume, chunks: Chunks, box: Box, scale: number): Promise<void> {
  const { workers, blockSize } = volume;
  const upload = applicable(volume, { scale, index: true, downres: true, extents: true });
  const lines = linesOfBlocks(chunks, box, blockSize, checkVoxelBox(volume, box));
  const packed = mapAhead(lines, workers.width, async ({ first: [x, y, z], voxels }): Promise<NewBlock[]> => {
    const blocks = await workers.run("packLine", { voxels, blockSize, halve: upload.downres }, [voxels.buffer]);
    return blocks.map((block, index) => ({ ...block, coord: [x + index, y, z] }));
  });
  return storeBlocks(volume, packed, upload);
}

/** Sorts the voxels, one layer of blocks at a time, into the lines of blocks that run along x. */
async function* linesOfBlocks(
  chunks: Chunks,
  box: Box,
  blockSize: Point,
  expectedBytes: number,
): AsyncGenerator<{ first: Point; voxels: Uint8Array }> {
  const { min, max } = blocksTouching(box, blockSize);
  const planeBytes = 8 * sizeOf(box)[0] * blockSize[1];
  const reader = new ChunkReader(chunks);
  let received = 0;
  try {
    for (let z = min[2]; z <= max[2]; z++) {
      const lines: Buffer[] = [];
      for (const plane of upTo(blockSize[2]))
        for (let line = 0; line <= max[1] - min[1]; line++) {
          lines[line] ??= Buffer.allocUnsafeSlow(planeBytes * blockSize[2]);
          const filled = await reader.fill(lines[line].subarray(plane * planeBytes, (plane + 1) * planeBytes));
          received += filled;
          if (filled < planeBytes) throw wrongVoxelBytes(expectedBytes, received);
        }
      if (z === max[2] && !(await reader.atEnd())) throw wrongVoxelBytes(expectedBytes, "more");
      for (const [line, voxels] of lines.entries()) yield { first: [min[0], min[1] + line, z], voxels };
    }
  } finally {
    await reader.close();
  }
}

export function wrongVoxelBytes(expected: number, received: number | "more"): InvalidInputError {
  return new InvalidInputError(`expected ${expected} bytes, 8 for each voxel, but received ${received}`);
}
