// What both halves of meshing a volume go by.
import type { Folder } from "../../files/folders/folder.js";
import { addressOf, type Sharding } from "../../formats/precomputed/sharding.js";
import { RECORDS } from "../engine/records.js";
import type { Level } from "../volumes/writing/level.js";

export interface MeshOptions {
  /** By default all. */
  readonly labels?: BigUint64Array;
  readonly legacy: boolean;
  /** In nanometres, at the finest level. */
  readonly error?: number;
}

const REGIONS_IN_SHARD = 16;
const MAX_SHARD_BITS = 10;

export class MeshJob implements MeshOptions {
  readonly labels?: BigUint64Array;
  readonly legacy: boolean;
  readonly error?: number;
  /** Labels are put together in groups, which are the shards of a multi-resolution mesh. */
  readonly sharding: Sharding;
  readonly groups: number;
  /** The subfolder of the regions' pieces. */
  readonly waiting: string;

  /** `name` is the subfolder of the meshes. */
  constructor(
    readonly folder: Folder,
    readonly name: string,
    readonly levels: readonly Level[],
    regions: number,
    options: MeshOptions,
  ) {
    ({ labels: this.labels, legacy: this.legacy, error: this.error } = options);
    this.sharding = {
      "@type": "neuroglancer_uint64_sharded_v1",
      hash: "murmurhash3_x86_128",
      preshift_bits: 0,
      minishard_bits: 8,
      shard_bits: Math.min(MAX_SHARD_BITS, Math.max(0, Math.ceil(Math.log2(regions / REGIONS_IN_SHARD)))),
      minishard_index_encoding: "gzip",
      data_encoding: "raw",
    };
    this.groups = 2 ** this.sharding.shard_bits;
    this.waiting = `${RECORDS}/${name}`;
  }

  groupOf(label: bigint): number {
    return parseInt(addressOf(this.sharding, label).file, 16);
  }

  /** It exists once the group is written. */
  fileOf(group: number): string {
    const digits = group.toString(16).padStart(Math.ceil(this.sharding.shard_bits / 4), "0");
    return this.legacy ? `${this.waiting}/${digits}.done` : `${this.name}/${digits}.shard`;
  }
}
