// What the commands that write volumes have in common: the flags for the form of the files, and the result.
import type { Folder } from "../../files/folders/folder.js";
import type { Shape } from "../../transfer/volumes/writing/shape.js";
import type { Outcome } from "../../transfer/volumes/writing/write-volume.js";
import type { Result } from "../command.js";
import type { Flags } from "../flags.js";
import { table } from "../terminal.js";
import { choiceIn, pointIn, refuseFlag } from "./jobs.js";

export const SHAPE_FLAGS = ["chunkSize", "encoding", "unsharded", "skipEmpty"] as const;
export const DESTINATION = { "<DEST>": "A folder, or an s3:// URL." };
/** A side of a volume has at most 32 bits to halve. */
export const MAX_LEVELS = 32;

const COUNT = new Intl.NumberFormat("en-US");

export async function folderAt(address: string): Promise<Folder> {
  return (await import("../../files/folders/open.js")).openFolder(address);
}

export function shapeIn(flags: Flags): Shape {
  const [name, quality] = (flags.encoding?.split(/(?<=^jpeg):/i) ?? []) as (string | undefined)[];
  if (quality !== undefined && !/^([1-9]\d?|100)$/.test(quality))
    refuseFlag(flags, "encoding", "a quality from 1 to 100");
  return {
    container: choiceIn(flags, "format", ["precomputed", "zarr"]),
    chunkSize: pointIn(flags, "chunkSize", 1),
    encoding: choiceIn({ encoding: name }, "encoding", ["raw", "compressed_segmentation", "png", "jpeg"]),
    jpegQuality: quality === undefined ? undefined : Number(quality),
    unsharded: flags.unsharded,
    skipEmpty: flags.skipEmpty,
  };
}

export function volumeResult(
  { address }: Folder,
  { scales, complete }: Outcome,
  dryRun = false,
  more: object = {},
): Result {
  const rows = scales.map(({ scale: { key, size, voxel_offset, resolution }, chunks, shards = 0, bytes }) => ({
    key,
    size,
    offset: voxel_offset,
    resolution,
    chunks,
    shards,
    bytes,
  }));
  const [shards, bytes] = (["shards", "bytes"] as const).map((field) => rows.reduce((sum, row) => sum + row[field], 0));
  const head = ["Scale", "Size", "Offset", "Chunks", "Shards", dryRun ? "Bytes, about" : "Bytes written"];
  const lines = rows.map((row) => [
    row.key,
    row.size.join(" x "),
    row.offset.join(),
    ...[row.chunks, row.shards, row.bytes].map((count) => COUNT.format(count)),
  ]);
  const verdict = dryRun
    ? `This would write ${COUNT.format(shards)} shards and about ${COUNT.format(bytes)} bytes to ${address}`
    : complete
      ? `${address} is complete`
      : `This part of ${address} is done. The last part to finish completes the volume.`;
  return {
    text: [...(rows.length > 0 ? [table([head, ...lines])] : []), verdict].join("\n"),
    json: { destination: address, ...more, ...(dryRun ? { dryRun } : { complete }), shards, bytes, scales: rows },
  };
}
