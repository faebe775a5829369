// Large supervoxels. Their rows are kept by region, or each block added to one would rewrite all that came before.
import {
  groupRows,
  joinRows,
  NO_ROWS,
  voxelsInRows,
  X,
  Y,
  Z,
  type CountRows,
} from "../../../formats/labels/count-rows.js";
import { decodeIndexPage, encodeIndexPage, type LargeSupervoxel } from "../../../formats/stored/index-page.js";
import type { Key } from "../../../storage/ordered-store.js";
import type { WritableView } from "../../../versions/log/view.js";
import { regionKey, regionsOf } from "../keys.js";

/** A supervoxel with more rows than this is large. */
export const LARGE_ROWS = 1024;

function byRegion(entry: LargeSupervoxel, rows: CountRows): Map<Key, CountRows> {
  const regions = regionsOf(entry);
  return groupRows(rows, (at) => regionKey(regions, [rows[at + X], rows[at + Y], rows[at + Z]]));
}

/** Moves all of one supervoxel's rows out to regions, under a name that has not been used before. */
export function moveToRegions(tx: WritableView, body: bigint, supervoxel: bigint, rows: CountRows): LargeSupervoxel {
  const entry = { supervoxel, size: voxelsInRows(rows), movedBy: tx.nextMutationId, movedFrom: body, surfaceFloor: 0 };
  for (const [key, own] of byRegion(entry, rows)) tx.put(key, encodeIndexPage({ rows: own, large: [] }));
  return entry;
}

/** Sets some of a large supervoxel's rows, and gives it with its new size. */
export async function updateRegions(
  tx: WritableView,
  entry: LargeSupervoxel,
  changes: CountRows,
): Promise<LargeSupervoxel> {
  const regions = [...byRegion(entry, changes)];
  const stored = await tx.getMany(regions.map(([key]) => key));
  let { size } = entry;
  regions.forEach(([key, changed], index) => {
    const page = stored[index];
    const before = page ? decodeIndexPage(page).rows : NO_ROWS;
    const rows = joinRows([before, changed]);
    size += voxelsInRows(rows) - voxelsInRows(before);
    tx.put(key, encodeIndexPage({ rows, large: [] }));
  });
  return { ...entry, size };
}
