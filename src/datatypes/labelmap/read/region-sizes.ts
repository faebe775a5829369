// How much of each body lies in a region. The indices answer for whole blocks, and only the blocks on its border are read.
import { slicesOf } from "../../../collections.js";
import { mapAhead } from "../../../concurrency.js";
import { concatAs } from "../../../formats/bytes.js";
import { pointOf, type Point } from "../../../formats/geometry.js";
import { ROW, VOXELS, X, Y, Z } from "../../../formats/labels/count-rows.js";
import { runsOfBox, type Runs } from "../../../formats/labels/runs.js";
import { decodeRows } from "../../../formats/stored/index-page.js";
import { blocksInJob } from "../../grid/pieces.js";
import type { Region } from "../../roi/region.js";
import { readIndex } from "../index/pages.js";
import type { Volume } from "../volume.js";
import { bodiesBetween, inIndexJobs } from "./bodies.js";
import { readSource } from "./source.js";

export interface SizedBody {
  readonly label: bigint;
  readonly size: number;
}

/** In the block's own coordinates. */
function runsWithin(region: Region, coord: Point, blockSize: Point): Runs {
  const local = (corner: Point): Point => pointOf((axis) => corner[axis] - coord[axis] * blockSize[axis]);
  const parts = region.partsOfBlock(coord, blockSize) ?? [];
  return concatAs(
    Int32Array,
    parts.map(({ min, max }) => runsOfBox({ min: local(min), max: local(max) })),
  );
}

/** The bodies that have voxels in the region, in no order. */
export async function* sizesInRegion(volume: Volume, region: Region): AsyncGenerator<SizedBody[]> {
  const { view, workers, blockSize } = volume;
  const border = new Map<string, Point>();
  const onBorder = new Map<bigint, number>();
  for await (const bodies of inIndexJobs(bodiesBetween(view, 0n))) {
    const settled: SizedBody[] = [];
    for (const { label, head } of bodies) {
      const rows = decodeRows((await readIndex(view, label, head)).pages);
      let [size, touchesBorder] = [0, false];
      for (let at = 0; at < rows.length; at += ROW) {
        const coord: Point = [rows[at + X], rows[at + Y], rows[at + Z]];
        const parts = region.partsOfBlock(coord, blockSize);
        if (!parts) size += rows[at + VOXELS] >>> 0;
        else if (parts.length > 0) {
          border.set(coord.join(), coord);
          touchesBorder = true;
        }
      }
      if (touchesBorder) onBorder.set(label, size);
      else if (size > 0) settled.push({ label, size });
    }
    yield settled;
  }

  const counting = mapAhead(slicesOf([...border.values()], blocksInJob(blockSize)), workers.width, async (coords) => {
    const found = await readSource(volume, { scale: 0, supervoxels: false }, coords);
    const blocks = found.map((stored) => ({ stored, runs: runsWithin(region, stored.coord, blockSize) }));
    const counts = await workers.run("countMasked", { blocks, blockSize });
    return found.flatMap(({ labels }, block) => Array.from(labels, (label, i) => ({ label, size: counts[block][i] })));
  });
  for await (const parts of counting)
    for (const { label, size } of parts) {
      const before = onBorder.get(label);
      if (before !== undefined) onBorder.set(label, before + size);
    }
  yield Array.from(onBorder, ([label, size]) => ({ label, size })).filter(({ size }) => size > 0);
}
