// Uploads of an image: volumes of plain voxels, and rows of plain blocks.
import { slicesOf } from "../../collections.js";
import { batchesOf, flatten, mapAhead } from "../../concurrency.js";
import { InvalidInputError } from "../../errors.js";
import { ChunkReader } from "../../formats/bytes.js";
import {
  blocksTouching,
  boundsOf,
  originOfBlock,
  pointsOf,
  sizeOf,
  voxelsOfBlocks,
  type Box,
  type Point,
} from "../../formats/geometry.js";
import { blockBytesOf } from "../../formats/image-block.js";
import { decodeBlockStream, type StreamedBlock } from "../../formats/labels/block-stream.js";
import { LIMITS } from "../../limits.js";
import type { Edit } from "../../versions/instance-version.js";
import { withPacks } from "../../versions/pack-sweep.js";
import { putPayload, type PayloadRow } from "../../versions/payloads.js";
import { blankRaster, boxOfBlock, commonBox, type Raster } from "../../voxels/images/raster.js";
import type { ImagePatch, Target } from "../../voxels/jobs/images.js";
import { growExtents } from "../grid/extents.js";
import { commitInSeries } from "../grid/series.js";
import { refuseToHold, type Incoming } from "../incoming.js";
import { fill, type Region } from "../roi/region.js";
import { imageBlockKey, type Image } from "./blocks.js";
import { differingSetting } from "./info.js";
import { checkBox, tilesOf } from "./read.js";

type NewBlock = StreamedBlock | ImagePatch;

const JPEG_HEADER_BYTES = 2048;

/** Reads a body that must have a given length. The last read fails if more follows, so nothing of it is stored. */
class ExactReader {
  private readonly reader: ChunkReader;
  private received = 0;

  constructor(
    upload: Incoming,
    private readonly expected: number,
  ) {
    if (upload.length !== undefined && upload.length !== expected) throw this.wrongLength(upload.length);
    this.reader = new ChunkReader(upload.chunks());
  }

  async fill(target: Uint8Array): Promise<void> {
    const filled = await this.reader.fill(target);
    this.received += filled;
    if (filled < target.length) throw this.wrongLength(this.received);
    if (this.received === this.expected && !(await this.reader.atEnd())) throw this.wrongLength("more");
  }

  close(): Promise<void> {
    return this.reader.close();
  }

  private wrongLength(received: number | "more"): InvalidInputError {
    return new InvalidInputError(`expected ${this.expected} bytes of voxels, but received ${received}`);
  }
}

/** The body holds the box as plain voxels. Those outside the region, if there is one, stay as they are. */
export async function uploadVolume(image: Image, upload: Incoming, box: Box, region?: Region): Promise<void> {
  const { settings: layout, workers } = image;
  const { blockSize } = layout;
  const length = checkBox(image, box);
  const depth = sizeOf(box)[2];
  refuseToHold(upload.mostHeld, (length / depth) * Math.min(depth, blockSize[2]), "one layer of blocks");
  const reader = new ExactReader(upload, length);
  const packed = mapAhead(sheetsOf(image, reader, box), workers.width, async (voxels) => {
    const targets = [...pointsOf(blocksTouching(voxels.box, blockSize))].flatMap((coord): Target[] => {
      const posted = commonBox(boxOfBlock(coord, blockSize), box);
      const parts = region?.partsOf(posted) ?? [posted];
      return parts.length > 0 ? [{ coord, parts: fill(parts, blockSize) ? undefined : parts }] : [];
    });
    return targets.length > 0 ? workers.run("packImage", { voxels, targets, layout }, [voxels.bytes.buffer]) : [];
  });
  await storeBlocks(image, upload, packed, box).finally(() => reader.close());
}

/** Cuts the voxels into sheets that are one block deep, as wide as the box, and as high as suits one job. */
async function* sheetsOf(
  { settings: { blockSize }, voxelBytes, blocksInJob }: Image,
  reader: ExactReader,
  box: Box,
): AsyncGenerator<Raster> {
  const blocks = blocksTouching(box, blockSize);
  const [[across, lines], corner] = [sizeOf(blocks), originOfBlock(blocks.min, blockSize)];
  const width = across * blockSize[0];
  const sheetSize: Point = [width, Math.ceil(blocksInJob / across) * blockSize[1], blockSize[2]];
  for (const layer of tilesOf(box, [width, lines * blockSize[1], blockSize[2]], corner)) {
    const depth = sizeOf(layer)[2];
    const sheets = Array.from(tilesOf(layer, sheetSize, [corner[0], corner[1], layer.min[2]]), (sheet) =>
      blankRaster(sheet, voxelBytes),
    );
    for (let plane = 0; plane < depth; plane++)
      for (const { bytes } of sheets)
        await reader.fill(bytes.subarray((plane * bytes.length) / depth, ((plane + 1) * bytes.length) / depth));
    yield* sheets;
  }
}

/** The body holds the plain voxels of one block after another, for a box that is a row of blocks. */
export async function uploadPlainBlocks(image: Image, upload: Incoming, box: Box): Promise<void> {
  const { settings: layout, workers } = image;
  const reader = new ExactReader(upload, checkBox(image, box));
  async function* plainBlocks(): AsyncGenerator<StreamedBlock> {
    for (const coord of pointsOf(blocksTouching(box, layout.blockSize))) {
      const bytes = new Uint8Array(blockBytesOf(layout));
      await reader.fill(bytes);
      yield { coord, bytes };
    }
  }
  const encoded = mapAhead(batchesOf(plainBlocks(), image.blocksInJob), workers.width, (blocks) =>
    workers.run(
      "encodeImageBlocks",
      { blocks, layout },
      blocks.map(({ bytes }) => bytes.buffer),
    ),
  );
  await storeBlocks(image, upload, encoded, box).finally(() => reader.close());
}

/** The body is a block stream, of plain voxels or of JPEG, which is kept as it is. The extents do not change. */
export function uploadBlockStream(image: Image, upload: Incoming, asJpeg: boolean): Promise<void> {
  const { settings: layout, workers } = image;
  if (asJpeg && layout.compression !== "jpeg") throw new InvalidInputError("this instance does not store JPEG");
  const length = blockBytesOf(layout);
  const sent = batchesOf(decodeBlockStream(upload.chunks(), 2 * length + JPEG_HEADER_BYTES), image.blocksInJob);
  const checked = mapAhead(sent, workers.width, async (blocks) => {
    const plain = asJpeg ? await workers.run("recodeImageBlocks", { blocks, layout, to: "none" }) : blocks;
    const wrong = plain.find(({ bytes }) => bytes.length !== length);
    if (wrong)
      throw new InvalidInputError(
        `block ${wrong.coord.join()} has ${wrong.bytes.length} bytes of voxels, not ${length}`,
      );
    return asJpeg ? blocks : workers.run("encodeImageBlocks", { blocks, layout });
  });
  return storeBlocks(image, upload, checked);
}

/** A commit waits in memory, so one of very large blocks holds fewer. */
function storeBlocks(
  image: Image,
  { mostHeld }: Incoming,
  batches: AsyncIterable<NewBlock[]>,
  posted?: Box,
): Promise<void> {
  const blocksInCommit = Math.min(LIMITS.blocksInCommit, Math.ceil(mostHeld / blockBytesOf(image.settings)));
  return commitInSeries(batches, blocksInCommit, (blocks) => commitBlocks(image, blocks, posted));
}

function commitBlocks(image: Image, blocks: readonly NewBlock[], posted?: Box): Promise<void> {
  const { at, settings: layout, workers } = image;
  const [whole, patches] = [blocks.filter((block) => "bytes" in block), blocks.filter((block) => "parts" in block)];
  const bounds = boundsOf(blocks.map(({ coord }) => coord));

  return withPacks(at.repo, async (packs) => {
    const store = async (some: readonly StreamedBlock[]): Promise<[Point, PayloadRow][]> =>
      (await packs.store(some.map(({ bytes }) => bytes))).map((row, index) => [some[index].coord, row]);
    const wholeRows = await store(whole);
    const commit =
      (patchedRows: [Point, PayloadRow][]): Edit<void> =>
      async (tx, draft) => {
        const changed = differingSetting(at.instanceIn(draft.state).settings, layout);
        if (changed) throw new InvalidInputError(`the instance's ${changed} changed during this request`);
        for (const [coord, row] of [...wholeRows, ...patchedRows]) putPayload(tx, imageBlockKey(coord), row);
        if (posted)
          await growExtents(tx, commonBox(voxelsOfBlocks(bounds, layout.blockSize), posted), layout.firstExtents);
        tx.log("post-blocks", { Blocks: blocks.length, MinBlock: bounds.min, MaxBlock: bounds.max });
      };
    if (patches.length === 0) return at.commit(commit([]));

    // Taking turns keeps uploads that share blocks from outdating each other's work.
    return at.repo.takeTurn(at.instance.id, () =>
      at.commitPrepared(async (view) => {
        const patched = mapAhead(slicesOf(patches, image.blocksInJob), workers.width, async (some) => {
          const stored = await image.readBlocks(
            some.map(({ coord }) => coord),
            view,
          );
          return workers.run("patchImageBlocks", { blocks: stored, patches: some, layout });
        });
        return commit(await store(await flatten(patched)));
      }),
    );
  });
}
