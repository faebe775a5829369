// The first half of meshing a volume: every label, one region at a time.
import { groupBy, upTo } from "../../collections.js";
import { mapAhead } from "../../concurrency.js";
import {
  blocksTouching,
  overlapOf,
  pointsOf,
  samePoint,
  sizeOf,
  volumeOf,
  voxelsOfBlocks,
  type Box,
  type Point,
} from "../../formats/geometry.js";
import { times } from "../../formats/precomputed/lower-scales.js";
import { refuseAbove } from "../../limits.js";
import { FRAGMENT_GRID, TILES_IN_FRAGMENT } from "../../voxels/meshing/fragment.js";
import { defaultFineness, tilesAround } from "../../voxels/meshing/tile.js";
import type { Job } from "../engine/job.js";
import { withSteps } from "../engine/reading.js";
import { lowered, poolingFor, type Level } from "../volumes/writing/level.js";
import type { MeshJob } from "./mesh-job.js";
import { PieceStore, writeRegion } from "./pieces.js";

const FRAGMENTS_IN_REGION: Point = [4, 4, 4];
/** Every shard reads a little of every region. */
const MAX_REGIONS = 2 ** 16;
/** Each level that is computed reads all of the last one that is stored. */
const MAX_COMPUTED_LEVELS = 3;
const HALF: Point = [2, 2, 2];

export interface Region {
  readonly name: string;
  readonly level: number;
  readonly fragments: Box;
}

/** Each is half of the one before along every axis. A scale that is stored is used where it fits. */
export function levelsOfDetail([first, ...stored]: readonly Level[]): Level[] {
  const levels = [first];
  for (let computed = 0; Math.max(...sizeOf(levels[levels.length - 1].box)) > FRAGMENT_GRID.side;) {
    const above = levels[levels.length - 1];
    const fitting = stored.find(
      ({ resolution, madeFrom }) => !madeFrom && samePoint(resolution, times(above.resolution, HALF)),
    );
    if ((computed = fitting ? 0 : computed + 1) > MAX_COMPUTED_LEVELS) break;
    levels.push(fitting ?? lowered(above, poolingFor("labels", HALF, true)));
  }
  return levels;
}

export function regionsOf(levels: readonly Level[]): Region[] {
  return levels.flatMap(({ box }, level) => {
    const fragments = blocksTouching(tilesAround(box), TILES_IN_FRAGMENT);
    const places = blocksTouching(fragments, FRAGMENTS_IN_REGION);
    refuseAbove(MAX_REGIONS, volumeOf(sizeOf(places)), "regions of 512 x 512 x 512 voxels to mesh at this scale");
    return Array.from(pointsOf(places), (place) => ({
      name: [level, ...place].join("_"),
      level,
      fragments: overlapOf(voxelsOfBlocks({ min: place, max: place }, FRAGMENTS_IN_REGION), fragments) as Box,
    }));
  });
}

export async function meshRegions(job: Job, meshing: MeshJob, regions: readonly Region[]): Promise<void> {
  const { folder, levels, labels, legacy, error, waiting } = meshing;
  const total = regions.reduce((sum, { fragments }) => sum + volumeOf(sizeOf(fragments)), 0);
  function* orders(): Generator<{ level: number; place: Point }> {
    for (const { level, fragments } of regions) for (const place of pointsOf(fragments)) yield { level, place };
  }
  // Unsimplified pieces are large, so few wait for their turn.
  const results = mapAhead(orders(), error === 0 ? job.crew.threads : job.crew.width, ({ level, place }) => {
    const reading = withSteps(levels[level].reading, { cast: "uint64", areLabels: true });
    const fineness = defaultFineness(levels[level].resolution, error === undefined ? undefined : error * 2 ** level);
    return job.crew.run("meshFragment", { reading, level, place, fineness, labels, legacy });
  });
  let done = 0;
  if (total > 0) job.progress("cubes meshed", done, total);
  for (const { name, fragments } of regions)
    await PieceStore.within(await job.scratch(), async (store) => {
      for (let left = volumeOf(sizeOf(fragments)); left > 0; left--) {
        const next = await results.next();
        if (!next.done) await store.add(next.value);
        job.progress("cubes meshed", ++done, total);
      }
      const groups = groupBy(store.held, ({ label }) => meshing.groupOf(label));
      await writeRegion(
        folder,
        `${waiting}/${name}`,
        store,
        upTo(meshing.groups).map((group) => groups.get(group) ?? []),
      );
    });
}
