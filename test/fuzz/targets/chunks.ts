// What lies within shards, read from memory, which is many times as fast as through files.
import assert from "node:assert/strict";
import { deflateSync } from "node:zlib";
import { crc32c } from "@node-rs/crc32";
import * as arrow from "@uwdata/flechette";
import { upTo } from "../../../src/collections.js";
import { readingContent } from "../../../src/files/failures.js";
import { openArrowTable } from "../../../src/files/tables/arrow.js";
import { concatBytes } from "../../../src/formats/bytes.js";
import { boxAt, type Point } from "../../../src/formats/geometry.js";
import { gzip } from "../../../src/formats/gzip.js";
import { gridOf } from "../../../src/formats/labels/label-block.js";
import { lz4WithLength } from "../../../src/formats/lz4.js";
import { encodeSegmentation, paintSegmentation } from "../../../src/formats/precomputed/segmentation-chunk.js";
import { zeros } from "../../../src/formats/voxel-array.js";
import { BYTE_CODECS } from "../../../src/formats/zarr/chunk.js";
import { zstd } from "../../../src/formats/zstd.js";
import { packSegmentation } from "../../../src/voxels/pack.js";
import { blosc, BLOSC_COMPRESSORS } from "../../support/blosc.js";
import { collect, streamOf } from "../../support/streams.js";
import { pool, surely, type Target } from "../target.js";
import { anyVoxels, LABELS, plain } from "./blocks.js";

export const CHUNK: Point = [16, 8, 8];

export const anyChunk = pool(30, (dice) => {
  const voxels = anyVoxels(dice, CHUNK);
  return { raw: voxels.bytes, compressed_segmentation: encodeSegmentation(voxels, [8, 8, 8]) };
});

export const ZARR_CODECS: Record<string, (bytes: Uint8Array) => Uint8Array | Promise<Uint8Array>> = {
  gzip,
  zstd,
  zlib: deflateSync,
  lz4: lz4WithLength,
  blosc: (bytes) => blosc(bytes, "lz4", 1),
  crc32c: (bytes) => concatBytes([bytes, Uint32Array.of(crc32c(bytes))]),
};

const anyCoded = pool(90, async (dice) => {
  const codec = dice.pick(["zstd", "zstd", "blosc", "blosc", "lz4", "zlib"]);
  const { raw } = anyChunk(dice);
  return {
    codec,
    bytes: await (codec === "blosc"
      ? blosc(raw, dice.pick(BLOSC_COMPRESSORS), dice.below(3))
      : ZARR_CODECS[codec](raw)),
  };
});

export const chunks: Target = {
  async make(dice, damage) {
    const { codec, bytes } = dice.below(2)
      ? await anyCoded(dice)
      : { codec: "segmentation", bytes: anyChunk(dice).compressed_segmentation };
    return { [codec]: damage.bytes(bytes, 1 + dice.below(2)) };
  },
  async read({ segmentation, ...coded }) {
    for (const [codec, bytes] of Object.entries(coded)) return BYTE_CODECS[codec as "zstd"](bytes, 2 ** 14);
    const [block, voxels] = [packSegmentation(segmentation, gridOf(CHUNK)), zeros(LABELS, boxAt([0, 0, 0], CHUNK))];
    const paint = () => paintSegmentation(segmentation, voxels.box, [8, 8, 8], voxels);
    if (!block) return paint();
    surely(paint);
    assert(plain(block, CHUNK).equals(voxels.bytes));
  },
};

const COLUMNS: [arrow.DataType, unknown[]][] = [
  [arrow.uint64(), [1n, 2n, null]],
  [arrow.float32(), [1, 2, 3]],
  [arrow.bool(), [true, null, false]],
  [arrow.utf8(), ["a", "", "bc"]],
  [arrow.dictionary(arrow.utf8(), arrow.int8(), true), ["a", "b", "a"]],
  [arrow.list(arrow.uint64()), [[1n, 2n], [], [3n]]],
  [arrow.fixedSizeList(arrow.int32(), 2), [[1, 2], [3, 4], null]],
  [arrow.struct({ x: arrow.int32() }), [{ x: 1 }, { x: 2 }, { x: 3 }]],
  [arrow.timestamp(arrow.TimeUnit.MILLISECOND, "UTC"), [1, 2, 3]],
  [arrow.nullType(), [null, null, null]],
];

const anyTable = pool(100, (dice) => {
  const columns = dice
    .some(COLUMNS, 1 + dice.below(3))
    .map(([type, values], at) => [`c${at}`, arrow.columnFromArray(values, type)]);
  return arrow.tableToIPC(arrow.tableFromColumns(Object.fromEntries(columns) as never), {
    format: dice.pick(["stream", "file"]),
  })!;
});

export const feather: Target = {
  make: (dice, damage) => ({ file: damage.bytes(anyTable(dice), 1 + dice.below(2)) }),
  async read({ file }) {
    const lengths = await readingContent("table", async () => {
      const table = await openArrowTable(() => streamOf([file]));
      const batches = await collect(table.batches(upTo(table.width)));
      return batches.map(({ length, columns }) => [
        length,
        ...columns.map((cells) => (cells as ArrayLike<unknown>).length),
      ]);
    });
    assert(lengths.every((own) => new Set(own).size === 1));
  },
};
