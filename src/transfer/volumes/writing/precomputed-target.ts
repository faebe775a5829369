import { InvalidInputError } from "../../../errors.js";
import type { Folder } from "../../../files/folders/folder.js";
import { readVolumeInfo } from "../../../files/precomputed/scale-reader.js";
import { ShardWriter } from "../../../files/precomputed/shards.js";
import { volumeOf } from "../../../formats/geometry.js";
import { addressOf } from "../../../formats/precomputed/sharding.js";
import {
  chunkFileOf,
  encodeVolumeInfo,
  formatOf,
  gridOf,
  type DataType,
  type ScaleInfo,
  type VolumeInfo,
} from "../../../formats/precomputed/volume-info.js";
import { readingOf, type Reading } from "../../engine/reading.js";
import { chunkFiles } from "./chunk-files.js";
import type { Filing } from "./layout.js";
import type { Content } from "./shape.js";
import type { Target } from "./target.js";

export class PrecomputedTarget implements Target {
  readonly container = "precomputed";

  /** `extras` are further fields for a new `info`. */
  constructor(
    readonly folder: Folder,
    readonly content: Content,
    private readonly extras: object = {},
  ) {}

  static of(folder: Folder, info: VolumeInfo): PrecomputedTarget {
    return new PrecomputedTarget(folder, {
      ...formatOf(info),
      kind: info.type === "segmentation" ? "labels" : "image",
    });
  }

  filingOf(scale: ScaleInfo): Filing {
    const [grid, { key, sharding }] = [gridOf(scale), scale];
    if (!sharding) return chunkFiles(this.folder, key, grid, (chunk) => chunkFileOf(grid.voxelsOf(chunk)));
    return {
      cellBits: Math.min(
        grid.idBits,
        sharding.preshift_bits + (sharding.hash === "identity" ? sharding.minishard_bits : 0),
      ),
      fileOf: ({ min }) => addressOf(sharding, grid.idOf(min)).file,
      begin: async ({ file }) => {
        const shard = await ShardWriter.begin(this.folder, `${key}/${file}`, sharding);
        return {
          add: (chunks) => shard.add(chunks.map(({ chunk, bytes }) => ({ id: grid.idOf(chunk), bytes }))),
          finish: () => shard.finish(),
          discard: () => shard.discard(),
        };
      },
    };
  }

  async check(scales: readonly ScaleInfo[]): Promise<void> {
    this.joined(await readVolumeInfo(this.folder), scales);
  }

  prepare(): Promise<void> {
    return Promise.resolve();
  }

  readingOf(scale: ScaleInfo): Promise<Reading> {
    const details = { address: this.folder.address, info: this.joined(undefined, [scale]) };
    return Promise.resolve(readingOf({ files: { format: "precomputed", details, scale: 0, supervoxels: false } }));
  }

  async publish(scales: readonly ScaleInfo[]): Promise<void> {
    const standing = await readVolumeInfo(this.folder);
    const info = this.joined(standing, scales);
    if (info.scales.length !== standing?.scales.length) await this.folder.write("info", encodeVolumeInfo(info));
  }

  /** Readers take each scale to be at least as coarse as the one before it, along every axis. */
  private joined(standing: VolumeInfo | undefined, scales: readonly ScaleInfo[]): VolumeInfo {
    const { kind, type, channels } = this.content;
    const added = scales.filter(({ key }) => !standing?.scales.some((scale) => scale.key === key));
    const all = [...(standing?.scales ?? []), ...added].sort((a, b) => volumeOf(a.resolution) - volumeOf(b.resolution));
    for (const [at, scale] of all.slice(1).entries())
      if (
        scale.resolution.some((side, axis) => side < all[at].resolution[axis]) &&
        [scale, all[at]].some((each) => added.includes(each))
      )
        throw new InvalidInputError(
          `a volume cannot have both the resolutions ${all[at].resolution.join()} and ${scale.resolution.join()}, ` +
            "since neither is the coarser along every axis",
        );
    return {
      ...(standing ?? {
        "@type": "neuroglancer_multiscale_volume",
        ...this.extras,
        type: kind === "labels" ? "segmentation" : "image",
        data_type: type as DataType,
        num_channels: channels,
      }),
      scales: all,
    };
  }
}
