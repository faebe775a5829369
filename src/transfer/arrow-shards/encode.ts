// The task that makes the record batches of a box of blocks.
import { slicesOf } from "../../collections.js";
import { BadAnswerError } from "../../client/transport.js";
import { concatAs, concatBytes } from "../../formats/bytes.js";
import { compareMorton, voxelsOfBlocks, type Box, type Point } from "../../formats/geometry.js";
import { encodeBlock } from "../../formats/labels/label-block.js";
import { LabelTable } from "../../formats/labels/label-table.js";
import { unzipped } from "../../formats/labels/zipped-block.js";
import { retrying } from "../../retry.js";
import { labelmapOf, mayPass, openServerSource, type ServerVolume } from "../engine/server-source.js";

export interface EncodedPiece {
  /** One record batch for each block, one after the other. */
  readonly bytes: Uint8Array;
  readonly blocks: readonly { readonly coord: Point; readonly length: number }[];
}

/** `volume` gives supervoxels. As in DVID, a block in which every body is 0 is left out. */
export async function encodeShardPiece({
  volume,
  coords,
}: {
  volume: ServerVolume;
  coords: Box;
}): Promise<EncodedPiece> {
  const { encodeRow } = await import("../../formats/labels/arrow-shard.js");
  const { zstd } = await import("../../formats/zstd.js");
  const voxels = voxelsOfBlocks(coords, volume.info.Extended.BlockSize);
  const stored = (await openServerSource(volume).blocks?.read(voxels)) ?? [];
  const table = new LabelTable();
  const placed = stored
    .sort((a, b) => compareMorton(a.coord, b.coord))
    .map((each) => ({ ...each, numbers: table.addAll(each.block.labels) }));
  const allBodies = await bodiesOf(volume, table.labels());
  const rows: { coord: Point; bytes: Uint8Array }[] = [];
  for (const { coord, block, numbers } of placed) {
    const bodies = block.labels.map((_, at) => allBodies[numbers[at]]);
    if (bodies.every((body) => body === 0n)) continue;
    const plain = encodeBlock(unzipped(block));
    const row = { coord, bodies, supervoxels: block.labels, compressed: await zstd(plain) };
    rows.push({ coord, bytes: encodeRow({ ...row, uncompressedLength: plain.length }) });
  }
  return {
    bytes: concatBytes(rows.map(({ bytes }) => bytes)),
    blocks: rows.map(({ coord, bytes }) => ({ coord, length: bytes.length })),
  };
}

async function bodiesOf(volume: ServerVolume, supervoxels: BigUint64Array): Promise<BigUint64Array> {
  const parts: BigUint64Array[] = [];
  for (const part of slicesOf(supervoxels, 2 ** 17))
    parts.push(BigUint64Array.from(await retrying(() => labelmapOf(volume).bodiesOf([...part]), mayPass)));
  const bodies = concatAs(BigUint64Array, parts);
  if (bodies.length === supervoxels.length) return bodies;
  throw new BadAnswerError(`the server sent ${bodies.length} bodies for ${supervoxels.length} supervoxels`);
}
