// A source of whole slices would be decoded again for every cube that is cut from it. It is decoded once, into a spool.
import { mkdtemp, rm } from "node:fs/promises";
import { join } from "node:path";
import { groupBy } from "../../collections.js";
import { mapAhead } from "../../concurrency.js";
import type { Source } from "../../files/volumes/source.js";
import { overlapOf, pointOf, sizeOf, unionOf, volumeOf, type Box, type Point } from "../../formats/geometry.js";
import { byteLengthOf, withZeros } from "../../formats/voxel-array.js";
import type { Job } from "./job.js";
import { openReading, readingOf, type Reading } from "./reading.js";
import { writeTile, type Spool } from "./spool-file.js";
import { tileShapeFor, tilesOf } from "./tiles.js";

/** Spooling costs about as much as decoding this many times. */
const MAX_DECODINGS = 4;
/** For the tiles of all threads. Decoding one takes a few times its size. */
const SPOOLING_BYTES = 2 ** 27;

export interface Row<Unit> {
  /** Good for the boxes of these units, until the next row is asked for. */
  readonly reading: Reading;
  readonly units: readonly Unit[];
}

/**
 * Gives all units at once if the source can be read in pieces of this shape.
 * Otherwise it gives those of one z at a time, with their voxels spooled.
 */
export async function* inRows<Unit extends { readonly box: Box }>(
  job: Job,
  reading: Reading,
  pieceShape: Point,
  units: readonly Unit[],
): AsyncGenerator<Row<Unit>, void, void> {
  const source = await openReading(reading);
  const grain = pointOf((axis) => Math.min(source.grain[axis], sizeOf(source.box)[axis]));
  const decodings = volumeOf(pointOf((axis) => Math.ceil(grain[axis] / pieceShape[axis])));
  if (source.blocks || decodings <= MAX_DECODINGS) return yield { reading, units };
  for (const row of groupBy(units, ({ box }) => box.min[2]).values()) {
    const box = overlapOf(row.map((unit) => unit.box).reduce(unionOf), source.box);
    const folder = await mkdtemp(join(await job.scratch(), "spool-"));
    try {
      yield { reading: box ? await spooled(job, reading, { ...source, grain }, box, folder) : reading, units: row };
    } finally {
      await rm(folder, { recursive: true, force: true, maxRetries: 3 });
    }
  }
}

/** How many tiles of this shape may be decoded at once. */
export function widthFor({ crew }: Job, source: Source, tileShape: Point): number {
  return Math.max(1, Math.min(crew.width, Math.floor(SPOOLING_BYTES / byteLengthOf(source, tileShape))));
}

async function spooled(job: Job, reading: Reading, source: Source, box: Box, folder: string): Promise<Reading> {
  const { type, channels, kind, voxelSize } = source;
  const tileShape = tileShapeFor(source, source.grain, sizeOf(box));
  const spool: Spool = {
    type,
    channels,
    kind,
    voxelSize,
    grain: [1, 1, 1],
    box,
    folder,
    origin: source.box.min,
    tileShape,
  };
  const tiles = [...tilesOf(box, spool.origin, tileShape)];
  const what = `tiles decoded of slices ${box.min[2]} to ${box.max[2]}`;
  const spooling = mapAhead(tiles, widthFor(job, source, tileShape), (tile) =>
    job.crew.run("spoolBox", { reading, spool, tile }),
  );
  for (let done = 0; !(await spooling.next()).done;) job.progress(what, ++done, tiles.length);
  return readingOf({ spool });
}

export async function spoolBox({ reading, spool, tile }: { reading: Reading; spool: Spool; tile: Box }): Promise<void> {
  const source = await openReading(reading);
  await withZeros(source, tile, async (voxels) => {
    await source.paint(voxels);
    await writeTile(spool, voxels);
  });
}
