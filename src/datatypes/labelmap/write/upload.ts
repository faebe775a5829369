// Uploads as they arrive: streams of gzipped blocks, and volumes of plain voxels.
import { slicesOf, upTo } from "../../../collections.js";
import { batchesOf, mapAhead } from "../../../concurrency.js";
import { InvalidInputError } from "../../../errors.js";
import { ChunkReader } from "../../../formats/bytes.js";
import {
  blocksTouching,
  boxAt,
  originOfBlock,
  overlapOf,
  sameBox,
  sizeOf,
  volumeOf,
  type Box,
  type Point,
} from "../../../formats/geometry.js";
import { decodeBlockStream } from "../../../formats/labels/block-stream.js";
import { maxBlockBytes, type LabelBlock } from "../../../formats/labels/label-block.js";
import { blocksInJob, requireAligned } from "../../grid/pieces.js";
import { refuseToHold } from "../../incoming.js";
import type { Region } from "../../roi/region.js";
import type { Volume } from "../volume.js";
import { refuseFarBlock, storeBlocks, type NewBlock, type Upload } from "./store-blocks.js";

type Chunks = AsyncIterable<Uint8Array>;

/** Of what is asked for, what applies to this instance and scale. */
function applicable({ settings }: Volume, { scale, index, downres, extents, ...rest }: Upload): Upload {
  const full = scale === 0;
  return {
    scale,
    index: full && index && settings.indexed,
    downres: full && downres && settings.maxScale > 0,
    extents: full && extents,
    ...rest,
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
    const summaries = await workers.run("checkBlocks", {
      blocks,
      blockSize,
      halve: upload.downres,
      count: upload.index,
    });
    return blocks.flatMap(({ coord, bytes }, index) => {
      const whole = boxAt(originOfBlock(coord, blockSize), blockSize);
      const part = overlapOf(whole, upload.within ?? whole);
      return part ? { coord, gzip: bytes, ...summaries[index], parts: sameBox(part, whole) ? undefined : [part] } : [];
    });
  });
  return storeBlocks(volume, checked, upload);
}

/** Refuses a box that cannot be uploaded as plain voxels, and gives the number of its bytes. */
export function checkVoxelBox({ blockSize }: Volume, box: Box): number {
  requireAligned(box, blockSize);
  const { min, max } = blocksTouching(box, blockSize);
  [min, max].forEach(refuseFarBlock);
  return 8 * volumeOf(sizeOf(box));
}

/** The chunks hold the box as uint64, x fastest. Voxels outside the region, if there is one, stay as they are. */
export function uploadVoxels(
  volume: Volume,
  chunks: Chunks,
  box: Box,
  { scale, mostHeld, region }: Pick<Upload, "scale" | "mostHeld"> & { region?: Region },
): Promise<void> {
  const { workers, blockSize } = volume;
  const upload = applicable(volume, { scale, index: true, downres: true, extents: true, mostHeld });
  refuseToHold(mostHeld, 8 * 8 * sizeOf(box)[0] * sizeOf(box)[1], "eight planes of this box");
  const sheets = sheetsOf(chunks, box, blockSize, checkVoxelBox(volume, box));
  const packed = mapAhead(sheets, 2 * workers.width, (sheet) =>
    workers.run("packVoxels", { sheet, blockSize }, [sheet.buffer]),
  );
  const finished = mapAhead(stacksOf(packed, box, blockSize), workers.width, async (stacks): Promise<NewBlock[]> => {
    const blocks = await workers.run("stackBlocks", {
      blocks: stacks.map(({ parts }) => parts),
      halve: upload.downres,
    });
    return stacks
      .map(({ coord }, index) => ({ ...blocks[index], coord, parts: region?.partsOfBlock(coord, blockSize, scale) }))
      .filter(({ parts }) => parts?.length !== 0);
  });
  return storeBlocks(volume, finished, upload);
}

/** Cuts the voxels, eight planes at a time, into sheets that are one block high. They can be packed while more arrive. */
async function* sheetsOf(
  chunks: Chunks,
  box: Box,
  blockSize: Point,
  expectedBytes: number,
): AsyncGenerator<Uint8Array> {
  const [width, height, depth] = sizeOf(box);
  const planeBytes = 8 * width * blockSize[1];
  const reader = new ChunkReader(chunks);
  let received = 0;
  try {
    for (let z = 0; z < depth; z += 8) {
      const sheets: Buffer[] = [];
      for (let plane = 0; plane < 8; plane++)
        for (let line = 0; line < height / blockSize[1]; line++) {
          sheets[line] ??= Buffer.allocUnsafeSlow(8 * planeBytes);
          const filled = await reader.fill(sheets[line].subarray(plane * planeBytes, (plane + 1) * planeBytes));
          received += filled;
          if (filled < planeBytes) throw wrongVoxelBytes(expectedBytes, received);
        }
      if (z + 8 === depth && !(await reader.atEnd())) throw wrongVoxelBytes(expectedBytes, "more");
      yield* sheets;
    }
  } finally {
    await reader.close();
  }
}

/** Gathers each block's parts from the packed sheets, and gives the blocks in jobs. */
async function* stacksOf(
  sheets: AsyncIterable<LabelBlock[]>,
  box: Box,
  blockSize: Point,
): AsyncGenerator<{ coord: Point; parts: LabelBlock[] }[]> {
  const { min, max } = blocksTouching(box, blockSize);
  const [across, lines] = sizeOf({ min, max });
  let z = min[2];
  for await (const layer of batchesOf(sheets, (lines * blockSize[2]) / 8)) {
    const stacks = upTo(across * lines).map((block) => {
      const [x, line] = [block % across, Math.floor(block / across)];
      const coord: Point = [min[0] + x, min[1] + line, z];
      return { coord, parts: upTo(blockSize[2] / 8).map((sheet) => layer[sheet * lines + line][x]) };
    });
    yield* slicesOf(stacks, Math.ceil(blocksInJob(blockSize) / 2));
    z++;
  }
}

export function wrongVoxelBytes(expected: number, received: number | "more"): InvalidInputError {
  return new InvalidInputError(`expected ${expected} bytes, 8 for each voxel, but received ${received}`);
}
