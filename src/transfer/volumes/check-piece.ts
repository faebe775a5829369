// A thread's share of verifying: it decodes the chunks of a piece, and compares them with another volume.
import { KnownError } from "../../errors.js";
import { openFolder } from "../../files/folders/open.js";
import { ScaleReader } from "../../files/precomputed/scale-reader.js";
import { viewAs } from "../../formats/bytes.js";
import { samePoint, sizeOf, volumeOf, type Box, type Point } from "../../formats/geometry.js";
import { addressOf } from "../../formats/precomputed/sharding.js";
import { chunkFileOf, type ScaleInfo } from "../../formats/precomputed/volume-info.js";
import {
  pointOfSample,
  SAMPLE_ARRAYS,
  sampleBytesOf,
  withZeros,
  type SampleFormat,
  type VoxelArray,
} from "../../formats/voxel-array.js";
import { openReading, type Reading } from "../engine/reading.js";

/** The mean error that jpeg may leave. Noise at quality 50 has about 14, and two unrelated images of tissue 40 or more. */
const JPEG_TOLERANCE = 24;

export interface PieceCheck {
  readonly address: string;
  readonly format: SampleFormat;
  readonly scale: ScaleInfo;
  readonly chunks: Box;
  /** Those that have to exist: all, or one. */
  readonly required?: "all" | Point;
  /** It has this format, and lies in the same place. */
  readonly against?: Reading;
}

export interface Findings {
  /** The chunks that exist. */
  readonly found: number;
  readonly problem?: string;
}

/** A reader keeps the indices of the shards that it has read. */
let kept: { readonly name: string; readonly reader: ScaleReader } | undefined;

export async function readerFor({
  address,
  format,
  scale,
}: Pick<PieceCheck, "address" | "format" | "scale">): Promise<ScaleReader> {
  const name = `${address} ${scale.key}`;
  if (kept?.name !== name) kept = { name, reader: new ScaleReader(await openFolder(address), format, scale) };
  return kept.reader;
}

export async function checkPiece(check: PieceCheck): Promise<Findings> {
  const reader = await readerFor(check);
  const found = new Set<string>();
  return withZeros(check.format, reader.grid.voxelsOf(check.chunks), async (voxels) => {
    try {
      for await (const stored of reader.read(check.chunks)) {
        found.add(stored.chunk.join());
        await reader.paintStored(stored, voxels);
      }
    } catch (error) {
      if (error instanceof KnownError) return { found: found.size, problem: error.message };
      throw error;
    }
    return { found: found.size, problem: absence(check, reader, found) ?? (await difference(check, voxels)) };
  });
}

function absence(
  { chunks, required, scale }: PieceCheck,
  { grid }: ScaleReader,
  found: ReadonlySet<string>,
): string | undefined {
  if (!required || found.size === volumeOf(sizeOf(chunks))) return undefined;
  const chunk = grid
    .inOrder(chunks)
    .find((each) => !found.has(each.join()) && (required === "all" || samePoint(each, required)));
  if (!chunk) return undefined;
  return scale.sharding
    ? `shard ${scale.key}/${addressOf(scale.sharding, grid.idOf(chunk)).file} is missing, or lacks chunks`
    : `chunk ${scale.key}/${chunkFileOf(grid.voxelsOf(chunk))} is missing`;
}

async function difference({ against, scale }: PieceCheck, ours: VoxelArray): Promise<string | undefined> {
  if (!against) return undefined;
  const source = await openReading(against);
  return withZeros(ours, ours.box, async (theirs) => {
    await source.paint(theirs);
    if (Buffer.compare(ours.bytes, theirs.bytes) === 0) return undefined;
    if (scale.encoding === "jpeg") {
      const error =
        ours.bytes.reduce((sum, value, at) => sum + Math.abs(value - theirs.bytes[at]), 0) / ours.bytes.length;
      if (error <= JPEG_TOLERANCE) return undefined;
      return `the voxels ${chunkFileOf(ours.box)} of scale ${scale.key} differ from the source's by ${Math.round(error)} on average`;
    }
    const at = Math.floor(
      ours.bytes.findIndex((byte, index) => byte !== theirs.bytes[index]) / sampleBytesOf(ours.type),
    );
    const [here, there] = [ours, theirs].map(
      ({ type, bytes }) => viewAs<ArrayLike<number | bigint>>(SAMPLE_ARRAYS[type], bytes)[at],
    );
    return `voxel ${pointOfSample(ours.box, at).join()} of scale ${scale.key} is ${here}, and the source has ${there}`;
  });
}
