// DVID's export shards. See docs/formats/arrow-shards.md.
import { createHash, randomUUID } from "node:crypto";
import { LRUCache } from "lru-cache";
import { mapAhead } from "../../concurrency.js";
import { InvalidInputError, refusingAt } from "../../errors.js";
import { asBuffer } from "../../formats/bytes.js";
import {
  blocksTouching,
  overlapOf,
  pointOf,
  pointsOf,
  unionOf,
  voxelsOfBlocks,
  type Box,
  type Point,
} from "../../formats/geometry.js";
import { decompressBlock, type ShardRow } from "../../formats/labels/arrow-shard.js";
import type { LabelBlock } from "../../formats/labels/label-block.js";
import { decodeText } from "../../formats/json.js";
import type { PlacedBlock } from "../../voxels/cut.js";
import { extentsBy, layoutAt } from "../arrow-shards/layout.js";
import { mappingIn } from "../arrow-shards/mapping.js";
import { findShard, ShardReader, type Shard } from "../arrow-shards/shard.js";
import { readingFile } from "../failures.js";
import { readRequired } from "../folders/folder.js";
import { LocalFolder } from "../folders/local.js";
import { openFile } from "../stored-file.js";
import { blockSizeIn, checkedBlock, MAX_BLOCK_BYTES, packedSource } from "./packed.js";
import type { Finding, VolumeFormat } from "./source.js";

const SHARDS_AT_ONCE = 8;
/** In each thread. */
const CACHED_ENTRIES = 2 ** 16;

interface ArrowDetails {
  /** A temporary file with the shards of each scale as JSON. There are too many to send with every task. */
  readonly catalog: { readonly folder: string; readonly name: string };
  readonly blockSize: Point;
  readonly box: Box;
  readonly voxelSize?: Point;
}

export const format: VolumeFormat<ArrowDetails> = {
  async find(address, finding) {
    const layout = await layoutAt(address, finding);
    const { scales, identity } = await findShards(layout.scales, finding);
    if (scales[0].length === 0) throw new InvalidInputError(`${JSON.stringify(address)} has no blocks`);
    const blockSize = await blockSizeOf(scales[0][0]);
    const spanned = voxelsOfBlocks(scales[0].map(({ bounds }) => bounds).reduce(unionOf), blockSize);
    const box = extentsBy(layout, spanned, blockSize);
    if (layout.spec && !box)
      finding.warn("the spec beside the shards is ignored, because blocks lie outside its volume");
    const catalog = { folder: await finding.scratch(), name: `${randomUUID()}.json` };
    await new LocalFolder(catalog.folder).write(catalog.name, Buffer.from(JSON.stringify(scales)));
    return {
      details: { catalog, blockSize, box: box ?? spanned, voxelSize: box && layout.spec?.resolution },
      name: layout.name,
      identity,
      scales: scales.length,
      mapping: () => mappingIn(scales[0], finding),
    };
  },

  async open({ details: { catalog, blockSize, box, voxelSize }, scale, supervoxels }) {
    const text = decodeText(await readRequired(new LocalFolder(catalog.folder), catalog.name));
    const shards = (JSON.parse(text) as Shard[][])[scale];
    const readers = new LRUCache<Shard, ShardReader>({
      maxSize: CACHED_ENTRIES,
      // One that is larger than the cache is kept all the same.
      sizeCalculation: ({ entries }) => Math.min(entries.size, CACHED_ENTRIES / 2),
      fetchMethod: (shard) => ShardReader.open(shard),
      ignoreFetchAbort: true,
    });
    const readBlocks = async (coords: Box): Promise<PlacedBlock[]> => {
      const blocks: PlacedBlock[] = [];
      for (const shard of shards.filter(({ bounds }) => touches(bounds, coords)))
        await readingFile(shard.address, async () => {
          const reader = await readers.forceFetch(shard);
          const wanted = [...pointsOf(overlapOf(shard.bounds, coords) as Box)];
          for await (const row of reader.read(wanted.flatMap((coord) => reader.entries.get(coord.join()) ?? []))) {
            const bytes = await decompressBlock(row, MAX_BLOCK_BYTES);
            refusingAt(`block ${row.coord.join()}`, () => {
              const block = checkedBlock(bytes, blockSize);
              blocks.push({ coord: row.coord, block: supervoxels ? block : withBodies(block, row) });
            });
          }
        });
      return blocks;
    };
    const factor = pointOf(() => 2 ** scale);
    return {
      ...packedSource(blocksTouching(box, factor), blockSize, readBlocks),
      voxelSize: voxelSize && pointOf((axis) => voxelSize[axis] * factor[axis]),
    };
  },
};

async function findShards(
  addresses: readonly (readonly string[])[],
  finding: Finding,
): Promise<{ scales: Shard[][]; identity: string }> {
  const all = addresses.flatMap((each, scale) => each.map((address) => ({ address, scale })));
  const [scales, digest] = [addresses.map((): Shard[] => []), createHash("sha1")];
  const surveys = mapAhead(all, SHARDS_AT_ONCE, async ({ address, scale }) => {
    const file = await openFile(address);
    return { file, scale, shard: await readingFile(file.address, () => findShard(file, finding)) };
  });
  let done = 0;
  for await (const { file, scale, shard } of surveys) {
    digest.update(`${file.address} ${file.stamp}\n`);
    if (shard) scales[scale].push(shard);
    finding.progress("shards indexed", ++done, all.length);
  }
  return { scales, identity: digest.digest("hex") };
}

function blockSizeOf(shard: Shard): Promise<Point> {
  return readingFile(shard.address, async () => {
    const reader = await ShardReader.open(shard);
    const [first] = reader.entries.values();
    const row = (await reader.read([first]).next()).value as ShardRow;
    const bytes = await decompressBlock(row, MAX_BLOCK_BYTES);
    return refusingAt(`block ${row.coord.join()}`, () => blockSizeIn(bytes));
  });
}

/** As `overlapOf`, and cheap enough to ask of every shard. */
function touches(a: Box, b: Box): boolean {
  for (let axis = 0; axis < 3; axis++) if (a.min[axis] > b.max[axis] || b.min[axis] > a.max[axis]) return false;
  return true;
}

function withBodies(block: LabelBlock, { supervoxels, bodies }: ShardRow): LabelBlock {
  // Decoding may have added the background to the palette.
  const [listed, added] = [block.labels.subarray(0, supervoxels.length), block.labels.subarray(supervoxels.length)];
  if (!asBuffer(listed).equals(asBuffer(supervoxels)) || added.some((label) => label !== 0n))
    throw new InvalidInputError("its row lists other supervoxels than it holds");
  const labels = new BigUint64Array(block.labels.length);
  labels.set(bodies);
  return { ...block, labels };
}
