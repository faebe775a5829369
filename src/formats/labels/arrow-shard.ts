// The rows and the index of DVID's export shards. See docs/formats/arrow-shards.md.
import * as arrow from "@uwdata/flechette";
import { InvalidInputError, messageOf } from "../../errors.js";
import { unzstd } from "../arrays/decompress.js";
import { END_OF_STREAM, schemaLengthOf } from "../arrow/arrow-messages.js";
import { decodeArrowTable } from "../arrow/arrow-table.js";
import type { Point } from "../geometry.js";

export const INDEX_COLUMNS = ["x", "y", "z", "offset", "size", "batch_idx"];

const labelList = arrow.list(arrow.field("item", arrow.uint64()));
const ZSTD_NOTE = new Map([
  ["compression", "true"],
  ["codec", "zstd"],
]);
const FIELDS = [
  arrow.field("chunk_x", arrow.int32(), false),
  arrow.field("chunk_y", arrow.int32(), false),
  arrow.field("chunk_z", arrow.int32(), false),
  arrow.field("labels", labelList, false),
  arrow.field("supervoxels", labelList, false),
  arrow.field("dvid_compressed_block", arrow.binary(), false, ZSTD_NOTE),
  arrow.field("uncompressed_size", arrow.uint32(), false),
];

export interface ShardRow {
  readonly coord: Point;
  /** For each of the supervoxels. */
  readonly bodies: BigUint64Array;
  /** The block's palette. */
  readonly supervoxels: BigUint64Array;
  /** A serialized block, in zstd. */
  readonly compressed: Uint8Array;
  readonly uncompressedLength: number;
}

/** Where a block is: the range of its record batch, and its row there. */
export interface IndexEntry {
  readonly coord: Point;
  readonly offset: number;
  readonly length: number;
  readonly row: number;
}

/** The message with which every shard begins. */
export function encodeSchema(): Uint8Array {
  const stream = streamOf();
  return stream.subarray(0, schemaLengthOf(stream));
}

/** A record batch of one row. */
export function encodeRow({ coord, bodies, supervoxels, compressed, uncompressedLength }: ShardRow): Uint8Array {
  const stream = streamOf([...coord, bodies, supervoxels, compressed, uncompressedLength]);
  return stream.subarray(schemaLengthOf(stream), -END_OF_STREAM.length);
}

/** A whole stream, with one row or none. */
function streamOf(row?: readonly unknown[]): Uint8Array {
  const columns = FIELDS.map(({ type }, at) => arrow.columnFromArray(row ? [row[at]] : [], type));
  return arrow.tableToIPC(new arrow.Table({ fields: FIELDS }, columns), { format: "stream" }) as Uint8Array;
}

/** The rows of a record batch. They share its memory. */
export function decodeRows(schema: Uint8Array, batch: Uint8Array): ShardRow[] {
  const aligned = batch.byteOffset % 8 === 0 ? batch : new Uint8Array(batch);
  const table = decodeArrowTable([schema, aligned], { useBigInt: true });
  const columns = FIELDS.map(({ name, type }) => {
    const column = table.getChild(name) as arrow.Column<unknown> | undefined;
    if (column?.type.typeId === type.typeId) return column;
    throw new InvalidInputError(`it is not a shard from export-shards, which has the column ${name}`);
  });
  return Array.from({ length: table.numRows }, (_, row) => {
    const [x, y, z, bodies, supervoxels, compressed, length] = columns.map((column) => column.at(row));
    const hasLabels = bodies instanceof BigUint64Array && supervoxels instanceof BigUint64Array;
    if (!hasLabels || bodies.length !== supervoxels.length || !(compressed instanceof Uint8Array))
      throw new InvalidInputError("a row lacks its block, or a uint64 label for each of its supervoxels");
    return {
      coord: [Number(x), Number(y), Number(z)],
      bodies,
      supervoxels,
      compressed,
      uncompressedLength: Number(length),
    };
  });
}

export async function decompressBlock(
  { coord, compressed, uncompressedLength }: ShardRow,
  maxLength: number,
): Promise<Uint8Array> {
  const refuse = (reason: string, cause?: unknown): never => {
    throw new InvalidInputError(`block ${coord.join()}: ${reason}`, { cause });
  };
  const bytes = await unzstd(compressed, maxLength).catch((cause: unknown) => refuse(messageOf(cause), cause));
  return bytes.length === uncompressedLength
    ? bytes
    : refuse(`it has ${bytes.length} bytes, and its row says ${uncompressedLength}`);
}

export function encodeIndexHead(schemaLength: number): string {
  return `# schema_size=${schemaLength}\n${INDEX_COLUMNS.join()}\n`;
}

export function encodeIndexEntry({ coord, offset, length, row }: IndexEntry): string {
  return `${[...coord, offset, length, row].join()}\n`;
}
