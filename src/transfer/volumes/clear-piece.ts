// A thread's share of deleting a box: what is left of the chunks of a piece.
import { copyVoxels, withZeros, zeros } from "../../formats/voxel-array.js";
import { overlapOf, sameBox, type Box } from "../../formats/geometry.js";
import { readerFor, type PieceCheck } from "./check-piece.js";
import { encodeVoxels } from "./writing/encode.js";
import type { EncodedChunk } from "./writing/layout.js";

/** In the order of their ids. A chunk within the bounds is gone, and one outside them keeps its bytes. */
export async function clearPiece(
  piece: Pick<PieceCheck, "address" | "format" | "scale" | "chunks"> & { bounds: Box },
): Promise<EncodedChunk[]> {
  const reader = await readerFor(piece);
  const left = new Map<string, Uint8Array>();
  for await (const stored of reader.read(piece.chunks)) {
    const box = reader.grid.voxelsOf(stored.chunk);
    const cleared = overlapOf(box, piece.bounds);
    if (!cleared) left.set(stored.chunk.join(), stored.bytes);
    else if (!sameBox(cleared, box))
      await withZeros(piece.format, box, async (voxels) => {
        await reader.paintStored(stored, voxels);
        copyVoxels(zeros(voxels, cleared), voxels);
        left.set(stored.chunk.join(), await encodeVoxels({ scale: piece.scale, container: "precomputed" }, voxels));
      });
  }
  return reader.grid.inOrder(piece.chunks).flatMap((chunk) => {
    const bytes = left.get(chunk.join());
    return bytes ? [{ chunk, bytes }] : [];
  });
}
