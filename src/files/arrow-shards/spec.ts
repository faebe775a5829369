// What `export-shards` reads of a precomputed volume's `info`. See docs/formats/arrow-shards.md.
import * as z from "zod";
import { shardingSchema } from "../../formats/precomputed/sharding.js";
import { parseInfoAs, scaleSchema } from "../../formats/precomputed/volume-info.js";

/** A finished export of ours has its spec under this name, and every one has its record. */
export const EXPORT_FILES = { spec: "export-spec.json", record: "jobs/export-shards.json" };

/** DVID asks for no more, so the specs in use lack fields that a volume must have. */
const specSchema = z.looseObject({
  scales: z
    .array(
      scaleSchema.pick({ size: true, voxel_offset: true, chunk_sizes: true }).extend({
        resolution: scaleSchema.shape.resolution.optional(),
        sharding: shardingSchema.pick({ preshift_bits: true, minishard_bits: true }).nullish(),
      }),
    )
    .min(1),
});

export type ShardSpec = z.infer<typeof specSchema>;
export type ScaleSpec = ShardSpec["scales"][number];

export function parseShardSpec(bytes: Uint8Array): ShardSpec {
  return parseInfoAs(specSchema, bytes);
}
