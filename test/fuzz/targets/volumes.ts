// Volumes in shards and tiles, which are read from a folder as an import reads them.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { findSource, openSource } from "../../../src/files/volumes/formats.js";
import { END_OF_STREAM } from "../../../src/formats/arrow/arrow-messages.js";
import { asBuffer, concatBytes } from "../../../src/formats/bytes.js";
import { boxAt, overlapOf } from "../../../src/formats/geometry.js";
import { gzip } from "../../../src/formats/gzip.js";
import { encodeIndexEntry, encodeIndexHead, encodeRow, encodeSchema } from "../../../src/formats/labels/arrow-shard.js";
import { encodeBlock } from "../../../src/formats/labels/label-block.js";
import { ShardIndexer, type Sharding } from "../../../src/formats/precomputed/sharding.js";
import { zeros } from "../../../src/formats/voxel-array.js";
import { zstd } from "../../../src/formats/zstd.js";
import { writeFiles } from "../../support/files.js";
import { archiveFiles } from "../../support/sisf.js";
import { pool, type Input, type Target } from "../target.js";
import { anyBlock } from "./blocks.js";
import { anyChunk, CHUNK, ZARR_CODECS } from "./chunks.js";

/** Reads its first corner, since damage can make a volume as large as it likes. */
async function read(files: Input): Promise<void> {
  const scratch = mkdtempSync(join(tmpdir(), "labelvault-"));
  try {
    const finding = { scratch: () => Promise.resolve(scratch), progress: () => undefined, warn: () => undefined };
    const found = await findSource(writeFiles(files, join(scratch, "volume")), finding);
    const source = await openSource({ ...found, scale: 0, supervoxels: false });
    const corner = overlapOf(source.box, boxAt(source.box.min, [48, 12, 4]))!;
    const one = await openSource({ ...found, scale: 0, supervoxels: true, channel: source.channels - 1 });
    await one.paint(zeros(one, corner));
    await source.blocks?.read(corner);
    for await (const pairs of found.mapping?.() ?? []) void pairs;
  } finally {
    rmSync(scratch, { recursive: true });
  }
}

const CHUNKS = [0, 1, 2];

export const precomputed: Target = {
  make(dice, damage) {
    const [anyEncoding, encoding] = [
      () => dice.pick(["raw", "gzip"] as const),
      dice.below(4) ? "compressed_segmentation" : "raw",
    ] as const;
    const sharding: Sharding = {
      "@type": "neuroglancer_uint64_sharded_v1",
      hash: dice.pick(["identity", "murmurhash3_x86_128"]),
      preshift_bits: dice.below(2),
      minishard_bits: dice.below(3),
      shard_bits: 0,
      minishard_index_encoding: anyEncoding(),
      data_encoding: anyEncoding(),
    };
    const indexer = new ShardIndexer(sharding);
    const values = CHUNKS.map((id) => {
      const chunk = damage.bytes(anyChunk(dice)[encoding], 8);
      const value = sharding.data_encoding === "gzip" ? damage.bytes(gzip(chunk), 24) : chunk;
      indexer.add(id, 0, value.length);
      return value;
    });
    const { head, tail } = indexer.finish();
    const scale = {
      key: "s",
      size: [encoding === "raw" ? 48 : 44, 8, 8],
      resolution: [4, 4, 40],
      voxel_offset: dice.pick([
        [0, 0, 0],
        [-3, 8, 5],
      ]),
      chunk_sizes: [CHUNK],
      encoding,
      compressed_segmentation_block_size: [8, 8, 8],
      sharding,
    };
    const info = { type: "segmentation", data_type: "uint64", num_channels: 1, scales: [scale] };
    return {
      info: damage.json(info, ["uint8", "uint32", "float32", "image", "raw", "gzip", "jpeg", "png"], 3),
      "s/0.shard": concatBytes([damage.bytes(head, 6), ...values, damage.bytes(tail, 4)]),
    };
  },
  read,
};

const SCHEMA = encodeSchema();

export const arrow: Target = {
  async make(dice, damage) {
    const messages = [damage.bytes(SCHEMA, 5)];
    let [index, offset] = [encodeIndexHead(SCHEMA.length), messages[0].length];
    for (const coord of [
      [0, 0, 0],
      [1, 0, 0],
    ] as const) {
      const block = anyBlock(dice);
      const bytes = damage.bytes(encodeBlock(block), 12);
      const compressed = damage.bytes(await zstd(bytes), 8);
      const [supervoxels, bodies] = [block.labels, block.labels.map((label) => label / 2n)];
      const row = encodeRow({ coord, bodies, supervoxels, compressed, uncompressedLength: bytes.length });
      const bodyAt = 8 + asBuffer(row).readUInt32LE(4);
      const message = concatBytes([
        Buffer.concat([damage.bytes(row.subarray(0, bodyAt), 5)], bodyAt),
        damage.bytes(row.subarray(bodyAt), 12),
      ]);
      index += encodeIndexEntry({ coord, offset, length: message.length, row: 0 });
      offset += messages[messages.push(message) - 1].length;
    }
    const shard = { "s0/0_0_0.arrow": damage.bytes(concatBytes([...messages, END_OF_STREAM]), 16) };
    return dice.below(3) ? { ...shard, "s0/0_0_0.csv": Buffer.from(damage.text(index, [], 4)) } : shard;
  },
  read,
};

const ZARR_WORDS = [
  ...Object.keys(ZARR_CODECS),
  "shuffle",
  "delta",
  "transpose",
  "big",
  "start",
  "v2",
  "bool",
  "float16",
  "uint8",
  "0x7fc00000",
  "c",
  "t",
];

export const zarr: Target = {
  async make(dice, damage) {
    const [codec, ranges, chunks] = [dice.pick(Object.keys(ZARR_CODECS)), [] as number[], [] as Uint8Array[]];
    for (let offset = 0; chunks.length < CHUNKS.length; offset += ranges.at(-1)!) {
      chunks.push(damage.bytes(await ZARR_CODECS[codec](damage.bytes(anyChunk(dice).raw, 40)), 8));
      ranges.push(offset, chunks.at(-1)!.length);
    }
    const index = await ZARR_CODECS.crc32c(damage.bytes(asBuffer(BigUint64Array.from(ranges, BigInt)), 5));
    const little = { name: "bytes", configuration: { endian: "little" } };
    const order = { name: "transpose", configuration: { order: dice.some([0, 1, 2], 3) } };
    const sharding = {
      chunk_shape: CHUNK.toReversed(),
      codecs: [order, little, { name: codec, configuration: { elementsize: 8 } }],
      index_codecs: [little, "crc32c"],
      index_location: "end",
    };
    const array = {
      zarr_format: 3,
      node_type: "array",
      shape: [8, 12, 44],
      data_type: dice.pick(["uint64", "float64"]),
      fill_value: dice.pick([0, "0x01"]),
      chunk_grid: { name: "regular", configuration: { chunk_shape: [8, 8, 48] } },
      chunk_key_encoding: { name: "default" },
      codecs: [{ name: "sharding_indexed", configuration: sharding }],
      dimension_names: ["z", "y", "x"],
      attributes: { voxel_size: [40, 4, 4], offset: [40, 8, -8], units: ["nm", "nm", "nm"] },
    };
    return {
      "zarr.json": damage.json(array, ZARR_WORDS),
      "c/0/0/0": damage.bytes(concatBytes([...chunks, index]), 16),
    };
  },
  read,
};

const anyArchive = pool(24, (dice) =>
  archiveFiles({
    size: [14, 6, 4],
    tile: [dice.pick([8, 14]), 6, 4],
    channels: dice.pick([1, 1, 2]),
    width: dice.pick([1, 2, 2] as const),
    isZstd: dice.below(4) > 0,
    overlap: dice.below(2),
  }),
);

export const sisf: Target = {
  async make(dice, damage) {
    const files = Object.entries(await anyArchive(dice));
    const damaged = Object.fromEntries(files.map(([name, bytes]) => [name, damage.bytes(bytes, files.length - 1)]));
    if (dice.below(6)) return damaged;
    delete damaged["metadata.bin"];
    const metadata = {
      channel_count: 1,
      xchunk: 14,
      ychunk: 6,
      zchunk: 4,
      xres: 1,
      yres: 1,
      zres: 2,
      xsize: 14,
      ysize: 6,
      zsize: 4,
    };
    return { ...damaged, "metadata.json": damage.json(metadata) };
  },
  read,
};
