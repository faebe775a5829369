// Zarr 3 with OME metadata 0.5. Each scale is an array of z, y, x, after an axis of channels if there are several.
import { crc32c } from "@node-rs/crc32";
import * as z from "zod";
import type { Folder } from "../../../files/folders/folder.js";
import { findSource, openSource } from "../../../files/volumes/formats.js";
import type { Finding } from "../../../files/volumes/source.js";
import { concatBytes, viewAs } from "../../../formats/bytes.js";
import { blockContaining, pointOf, volumeOf, type Point } from "../../../formats/geometry.js";
import { decodeText } from "../../../formats/json.js";
import type { ChunkGrid } from "../../../formats/precomputed/chunk-grid.js";
import { gridOf, shardBitsFor, type ScaleInfo } from "../../../formats/precomputed/volume-info.js";
import { ZSTD_LEVEL } from "../../../formats/zstd.js";
import { readingOf, withSteps, type Reading } from "../../engine/reading.js";
import { chunkFiles } from "./chunk-files.js";
import type { Filing, UnitWriter } from "./layout.js";
import { recordedScales } from "./scale-record.js";
import type { Content } from "./shape.js";
import type { Target } from "./target.js";

const BYTES = { name: "bytes", configuration: { endian: "little" } };
const ABSENT_CHUNK = 2n ** 64n - 1n;

const dataset = z.object({ path: z.string() });
const groupSchema = z.object({
  attributes: z.object({ ome: z.object({ multiscales: z.array(z.object({ datasets: z.array(dataset) })) }) }),
});

export class ZarrTarget implements Target {
  readonly container = "zarr";

  constructor(
    readonly folder: Folder,
    readonly content: Content,
    private readonly finding: Finding,
  ) {}

  filingOf(scale: ScaleInfo): Filing {
    const grid = gridOf(scale);
    const nameOf = (place: Point): string => ["c", ...this.alongAxes(0, place)].join(".");
    if (!scale.sharding) return chunkFiles(this.folder, scale.key, grid, nameOf);
    return {
      cellBits: shardBitsFor(grid),
      fileOf: ({ min }) => nameOf(blockContaining(min, shardShapeOf(grid))),
      begin: ({ file }) => beginShard(this.folder, `${scale.key}/${file}`, shardShapeOf(grid)),
    };
  }

  check(): Promise<void> {
    return Promise.resolve();
  }

  prepare(scale: ScaleInfo): Promise<void> {
    const [grid, { type, channels }] = [gridOf(scale), this.content];
    const chunk = this.alongAxes(channels, grid.chunkSize);
    const shard = this.alongAxes(
      channels,
      pointOf((axis) => shardShapeOf(grid)[axis] * grid.chunkSize[axis]),
    );
    const codecs = [BYTES, { name: "zstd", configuration: { level: ZSTD_LEVEL, checksum: false } }];
    const sharding = { chunk_shape: chunk, codecs, index_codecs: [BYTES, { name: "crc32c" }], index_location: "end" };
    return this.write(`${scale.key}/zarr.json`, {
      node_type: "array",
      shape: this.alongAxes(channels, scale.size),
      data_type: type,
      chunk_grid: { name: "regular", configuration: { chunk_shape: scale.sharding ? shard : chunk } },
      // One folder holds all chunks, so one listing tells what is written.
      chunk_key_encoding: { name: "default", configuration: { separator: "." } },
      fill_value: 0,
      codecs: scale.sharding ? [{ name: "sharding_indexed", configuration: sharding }] : codecs,
      dimension_names: this.alongAxes("c", ["x", "y", "z"]),
    });
  }

  async readingOf(scale: ScaleInfo): Promise<Reading> {
    const { format, details } = await findSource(this.folder.addressOf(scale.key), this.finding);
    const files = { format, details, scale: 0, supervoxels: false };
    // The reader takes the array's place from the group's metadata, which may or may not be written yet.
    const { box } = await openSource(files);
    return withSteps(readingOf({ files }), { shift: pointOf((axis) => scale.voxel_offset[axis] - box.min[axis]) });
  }

  async publish(scales: readonly ScaleInfo[]): Promise<void> {
    const standing = await this.folder.read("zarr.json");
    const listed = standing
      ? groupSchema.parse(JSON.parse(decodeText(standing))).attributes.ome.multiscales[0].datasets
      : [];
    const keys = [...listed.map(({ path }) => path), ...scales.map(({ key }) => key)];
    const all = (await recordedScales(this.folder)).filter(({ key }) => keys.includes(key));
    all.sort((a, b) => Number(a.key) - Number(b.key));
    const datasets = all.map(({ key, resolution, voxel_offset }) => {
      // OME places a voxel by its centre, and that of a coarse voxel lies among those of the finest.
      const centre = pointOf(
        (axis) => voxel_offset[axis] * resolution[axis] + (resolution[axis] - all[0].resolution[axis]) / 2,
      );
      const coordinateTransformations = [
        { type: "scale", scale: this.alongAxes(1, resolution) },
        { type: "translation", translation: this.alongAxes(0, centre) },
      ];
      return { path: key, coordinateTransformations };
    });
    const space = ["x", "y", "z"].map((name) => ({ name, type: "space", unit: "nanometer" }));
    const axes = this.alongAxes<object>({ name: "c", type: "channel" }, space);
    const ome = {
      version: "0.5",
      multiscales: [{ axes, datasets }],
      ...(this.content.kind === "labels" && { "image-label": {} }),
    };
    await this.write("zarr.json", { node_type: "group", attributes: { ome } });
  }

  /** A value for each axis of the array, from one for the channels and those for x, y, z. */
  private alongAxes<T>(channel: T, space: readonly T[]): T[] {
    return [...(this.content.channels > 1 ? [channel] : []), ...space.toReversed()];
  }

  private write(file: string, node: object): Promise<void> {
    return this.folder.write(file, Buffer.from(`${JSON.stringify({ zarr_format: 3, ...node }, undefined, 2)}\n`));
  }
}

/** In chunks. */
function shardShapeOf(grid: ChunkGrid): Point {
  return grid.cellShape(shardBitsFor(grid));
}

/** The chunks are followed by the offset and the length of each, x fastest, and by the checksum of those. */
async function beginShard(folder: Folder, file: string, shape: Point): Promise<UnitWriter> {
  const draft = await folder.begin(file);
  const index = new BigUint64Array(2 * volumeOf(shape)).fill(ABSENT_CHUNK);
  let end = 0;
  return {
    add(chunks) {
      for (const { chunk, bytes } of chunks) {
        const [x, y, z] = pointOf((axis) => chunk[axis] % shape[axis]);
        index.set([BigInt(end), BigInt(bytes.length)], 2 * ((z * shape[1] + y) * shape[0] + x));
        end += bytes.length;
      }
      return draft.append(concatBytes(chunks.map(({ bytes }) => bytes)));
    },
    async finish() {
      await draft.append(concatBytes([index, Uint32Array.of(crc32c(viewAs(Uint8Array, index)))]));
      await draft.finish();
    },
    discard: () => draft.discard(),
  };
}
