// The blocks of labels and of images.
import { slicesOf, upTo } from "../../../collections.js";
import { boxParts } from "../../../client/instance.js";
import { asBuffer } from "../../../formats/bytes.js";
import {
  boundsOf,
  boxAt,
  overlapOf,
  pointOf,
  pointsOf,
  sizeOf,
  volumeOf,
  voxelsOfBlocks,
  type Box,
  type Point,
} from "../../../formats/geometry.js";
import { gzip } from "../../../formats/gzip.js";
import { decodeBlockStream, encodeBlockStream, type StreamedBlock } from "../../../formats/labels/block-stream.js";
import { byteLengthOf } from "../../../formats/voxel-array.js";
import { VOLUME_FORMATS } from "../../engine/server-source.js";
import { tilesOf } from "../../engine/tiles.js";
import type { Comparison } from "../comparison.js";
import type { Side } from "../peer.js";

/** The plain bytes of the blocks in one request. Those of labels are sent packed, in about a hundredth of that. */
const PLAIN_BYTES = { labels: 2 ** 29, image: 2 ** 23 };
/** A list of so many fits the URL that a proxy takes. */
const MAX_BLOCKS = 256;
const EXTRA_BLOCKS =
  "some blocks are kept that the source no longer gives, as DVID does not one that both sides of a merge wrote";
const SAMPLE = { all: 256, cubes: 4 };

/** One scale of a volume, on both servers. */
export class Grid {
  /** Whether the source has been seen to hold a block. */
  foundAny = false;
  readonly blockSize: Point;
  private readonly isLabels: boolean;
  private readonly compression: string;
  private readonly inBatch: number;

  constructor(
    private readonly comparison: Comparison,
    readonly scale: number,
    /** For a source without indices, whose blocks the target must index as they come. */
    private readonly indexing = false,
  ) {
    const { Base, Extended } = comparison.info;
    const format = VOLUME_FORMATS[Base.TypeName];
    this.blockSize = Extended?.BlockSize ?? [1, 1, 1];
    this.isLabels = format.type === "uint64";
    // JPEG is copied as it is stored, because encoding it again would change the voxels.
    this.compression = this.isLabels ? "blocks" : /^jpeg/i.test(Base.Compression ?? "") ? "jpeg" : "uncompressed";
    const fitting = PLAIN_BYTES[this.isLabels ? "labels" : "image"] / byteLengthOf(format, this.blockSize);
    this.inBatch = Math.min(MAX_BLOCKS, Math.ceil(fitting));
  }

  /** The blocks of a box, after the first `skip`. `done` hears how many are done, those included. */
  async compareBox(blocks: Box, skip: number, done: (count: number) => Promise<void>): Promise<void> {
    // DVID scans a row along x at a time.
    const size = sizeOf(blocks);
    const width = Math.min(size[0], this.inBatch);
    const height = Math.min(size[1], Math.floor(this.inBatch / width));
    const tiles = tilesOf(blocks, blocks.min, [width, height, Math.floor(this.inBatch / (width * height))]);
    const tell = this.comparison.meter(`blocks of scale ${this.scale}`, volumeOf(size));
    let count = 0;
    function* batches(): Generator<Point[]> {
      let passed = 0;
      for (const tile of tiles)
        if ((passed += volumeOf(sizeOf(tile))) > skip) yield [...pointsOf(tile)];
        else count = passed;
    }
    await this.compareBatches(batches(), (batch) => {
      tell((count += batch.length));
      return done(count);
    });
  }

  compareListed(coords: readonly Point[]): Promise<void> {
    const distinct = [...new Map(coords.map((coord) => [coord.join(), coord])).values()];
    return this.compareBatches(slicesOf(distinct, this.inBatch));
  }

  /** All of a small box, and of a large one a few cubes anywhere. */
  compareSample(blocks: Box): Promise<void> {
    const size = sizeOf(blocks);
    if (volumeOf(size) <= SAMPLE.all) return this.compareBatches(slicesOf([...pointsOf(blocks)], this.inBatch));
    const anywhere = (): Point => pointOf((axis) => blocks.min[axis] + Math.floor(Math.random() * size[axis]));
    return this.compareBatches(
      upTo(SAMPLE.cubes).map(() => [...pointsOf(overlapOf(boxAt(anywhere(), [2, 2, 2]), blocks) as Box)]),
    );
  }

  private compareBatches(batches: Iterable<Point[]>, done?: (batch: readonly Point[]) => Promise<void>): Promise<void> {
    const { comparison, scale } = this;
    const nameOf = (coord: Point): string => (this.isLabels ? `${coord.join()} of scale ${scale}` : coord.join());
    const compare = async (coords: readonly Point[], limit: number): Promise<void> => {
      const theirs = await this.read(comparison.source, coords, limit);
      this.foundAny ||= theirs.size > 0;
      // Most of a volume's box can be empty.
      if (theirs.size === 0 && done) return;
      const ours = await this.read(comparison.target, coords, limit);
      if ([...ours.keys()].some((key) => !theirs.has(key)))
        comparison.run.report.noteOnce({
          instance: comparison.source.name,
          version: comparison.source.uuid,
          what: EXTRA_BLOCKS,
        });
      const differing = [...theirs].flatMap(([key, block]) => {
        const own = ours.get(key);
        return own && asBuffer(own.bytes).equals(block.bytes) ? [] : [block];
      });
      await comparison.mend(
        "blocks",
        differing.map(({ coord }) => nameOf(coord)),
        () => this.write(encodeBlockStream(differing)),
      );
    };
    return comparison.inBatches(batches, (coord) => `block ${nameOf(coord)}`, compare, done);
  }

  private async read(side: Side, coords: readonly Point[], limit: number): Promise<Map<string, StreamedBlock>> {
    const { compression, isLabels, scale } = this;
    const [bounds, wanted] = [boundsOf(coords), new Set(coords.map((coord) => coord.join()))];
    const query = { compression, ...(isLabels && { scale, supervoxels: true }) };
    // DVID's labelarray lists blocks only in the formats of an image.
    const asBox = this.indexing || volumeOf(sizeOf(bounds)) === coords.length;
    const stream = asBox
      ? await side.bytes([isLabels ? "blocks" : "subvolblocks", ...boxParts(voxelsOfBlocks(bounds, this.blockSize))], {
          query,
          limit,
        })
      : await side.bytes("specificblocks", { query: { ...query, blocks: coords.join() }, limit });
    const blocks = new Map<string, StreamedBlock>();
    await side.server.decoding(async () => {
      for await (const { coord, bytes } of decodeBlockStream([stream], stream.length))
        if (wanted.has(coord.join()) && bytes.length > 0)
          // A labelmap with Compression=none gives its blocks so.
          blocks.set(coord.join(), {
            coord,
            bytes: isLabels && !(bytes[0] === 0x1f && bytes[1] === 0x8b) ? gzip(bytes) : bytes,
          });
    });
    return blocks;
  }

  private write(stream: Buffer): Promise<undefined> {
    const { comparison, compression, scale } = this;
    if (!this.isLabels) return comparison.target.import("blocks", stream, { compression });
    return comparison.target.post(this.indexing && scale === 0 ? "blocks" : "ingest-supervoxels", stream, { scale });
  }
}
