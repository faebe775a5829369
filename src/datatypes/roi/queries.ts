import { setImmediate } from "node:timers/promises";
import { mapAhead } from "../../concurrency.js";
import { pointAt, type Box, type Point } from "../../formats/geometry.js";
import { viewAs } from "../../formats/bytes.js";
import { encodeSpanItems } from "../../formats/spans.js";
import { withPrefix } from "../../storage/ordered-store.js";
import { readInt32 } from "../../versions/keys.js";
import type { Workers } from "../../voxels/workers.js";
import { piecesOf, refuseLargeBox } from "../grid/pieces.js";
import type { Roi } from "./edits.js";
import { LAYERS, readRegion } from "./region.js";

/** A mask has no blocks to read, so these only say how it is cut into pieces. */
const MASK_GRID: Point = [1024, 1024, 1024];
const MASK_PIECE = { voxels: 2 ** 23, blocks: Infinity };
const POINTS_IN_TURN = 2 ** 15;

/** The items of the JSON list of spans, a layer at a time. */
export async function* listSpans({ view }: Roi): AsyncGenerator<string> {
  for await (const entries of view.scan(withPrefix(LAYERS)))
    for (const { key, value } of entries)
      yield encodeSpanItems([readInt32(key, LAYERS.length), viewAs(Int32Array, value)]);
}

/** A byte for each voxel, x fastest: 1 inside the region. */
export async function readMask(
  { view, instance }: Roi,
  workers: Workers,
  box: Box,
): Promise<AsyncIterable<Uint8Array>> {
  refuseLargeBox(box, MASK_GRID);
  const region = await readRegion(view, instance.settings, box);
  return mapAhead(piecesOf(box, MASK_GRID, MASK_PIECE), workers.width, (piece) =>
    workers.run("paintMask", { box: piece, parts: region.partsOf(piece) }),
  );
}

/** Whether each point of a flat list of x, y, z is inside. Other requests get their turns between the batches. */
export async function* testPoints({ view, instance }: Roi, points: Int32Array): AsyncGenerator<boolean[]> {
  if (points.length === 0) return;
  let [low, high] = [points[2], points[2]];
  for (let at = 5; at < points.length; at += 3) {
    low = Math.min(low, points[at]);
    high = Math.max(high, points[at]);
  }
  const region = await readRegion(view, instance.settings, { min: [0, 0, low], max: [0, 0, high] });
  for (let from = 0; from < points.length; from += 3 * POINTS_IN_TURN) {
    const some = points.subarray(from, from + 3 * POINTS_IN_TURN);
    yield Array.from({ length: some.length / 3 }, (_, index) => region.hasVoxel(pointAt(some, index)));
    await setImmediate();
  }
}

/** As JSON. */
export async function readPartition(at: Roi, workers: Workers, batch: number, optimized: boolean): Promise<string> {
  const { layers, blockSize } = await readRegion(at.view, at.instance.settings);
  return workers.run("partitionRegion", { layers: [...layers], blockSize, batch, optimized });
}
