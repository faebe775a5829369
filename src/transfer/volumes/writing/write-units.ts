// Threads encode pieces, and this thread puts them into their files in order. The bytes do not depend on who did what.
import { mapAhead } from "../../../concurrency.js";
import type { Box } from "../../../formats/geometry.js";
import type { EncodedChunk, Layout, Unit, UnitWriter } from "./layout.js";
import type { Job } from "../../engine/job.js";
import { TILE_BYTES } from "../../engine/tiles.js";

/** For the voxels of one piece in each thread. Twice as many pieces may wait for their turn. */
const PIECES_BYTES = 2 ** 26;

export function pieceBytesFor({ crew }: Job): number {
  return Math.min(TILE_BYTES, PIECES_BYTES / crew.threads);
}

/** `written` is told of each piece once it has gone to its file. */
export async function writeUnits(
  job: Job,
  layout: Layout,
  pieces: Iterable<{ unit: Unit; chunks: Box }>,
  encode: (chunks: Box, unit: Unit) => Promise<EncodedChunk[]>,
  written?: (chunks: Box, encoded: readonly EncodedChunk[]) => void,
): Promise<void> {
  let open: { unit: Unit; writer: UnitWriter } | undefined;
  const encoding = mapAhead(pieces, job.crew.width, async (piece) => ({
    ...piece,
    encoded: await encode(piece.chunks, piece.unit),
  }));
  try {
    for await (const { unit, chunks, encoded } of encoding) {
      if (open?.unit !== unit) {
        await open?.writer.finish();
        open = { unit, writer: await layout.filing.begin(unit) };
      }
      await open.writer.add(encoded);
      written?.(chunks, encoded);
    }
    await open?.writer.finish();
  } finally {
    await open?.writer.discard();
  }
}
