// The second half of meshing a volume: each label of a group, from its pieces in all regions.
import { groupBy } from "../../collections.js";
import { flatten, forEachAhead, mapAhead } from "../../concurrency.js";
import { READS_AT_ONCE, ShardWriter } from "../../files/precomputed/shards.js";
import { encodeManifest } from "../../formats/meshes/manifest.js";
import { FRAGMENT_GRID } from "../../voxels/meshing/fragment.js";
import type { Job } from "../engine/job.js";
import type { MeshJob } from "./mesh-job.js";
import { PieceStore, rangeOfGroup, readPieces, type HeldPiece } from "./pieces.js";
import type { Region } from "./regions.js";

/** A legacy mesh whose corners take more has several fragments. */
const LEGACY_FRAGMENT_BYTES = 2 ** 23;

type Labels = readonly (readonly [bigint, readonly HeldPiece[]])[];

/** Gives the number of labels. */
export async function writeGroup(
  job: Job,
  meshing: MeshJob,
  regions: readonly Region[],
  group: number,
): Promise<number> {
  const { folder, waiting } = meshing;
  return PieceStore.within(await job.scratch(), async (store) => {
    const files = regions.map(({ name }) => `${waiting}/${name}`);
    const located = mapAhead(files, READS_AT_ONCE, async (file) => ({
      file,
      range: await rangeOfGroup(folder, file, group),
    }));
    for await (const { file, range } of located)
      for await (const pieces of readPieces(folder, file, range)) await store.add(pieces);
    const labels = [...groupBy(store.held, ({ label }) => label)].sort(([a], [b]) => (a < b ? -1 : 1));
    await (meshing.legacy
      ? writeLegacy(job, meshing, store, labels, group)
      : writeShard(meshing, store, labels, group));
    return labels.length;
  });
}

/** A label's fragments lie just before its manifest, which is all that the shard lists. */
async function writeShard(meshing: MeshJob, store: PieceStore, labels: Labels, group: number): Promise<void> {
  const shard = await ShardWriter.begin(meshing.folder, meshing.fileOf(group), meshing.sharding);
  try {
    for (const [id, pieces] of labels) {
      const byLevel = groupBy(pieces, ({ level }) => level);
      const levels: HeldPiece[][] = [];
      for (let next; (next = byLevel.get(levels.length));) levels.push(next);
      // The volume's lower scales may have a label that its first has lost.
      if (levels.length === 0) continue;
      const { manifest, ordered } = encodeManifest(levels, FRAGMENT_GRID);
      for await (const some of store.take(ordered.flat())) await shard.addUnlisted(some.map(({ bytes }) => bytes));
      await shard.add([{ id, bytes: manifest }]);
    }
    await shard.finish();
  } finally {
    await shard.discard();
  }
}

async function writeLegacy(
  job: Job,
  meshing: MeshJob,
  store: PieceStore,
  labels: Labels,
  group: number,
): Promise<void> {
  const { folder, name, levels } = meshing;
  await forEachAhead(labels, job.crew.width, async ([label, held]) => {
    let bytes = 0;
    const fragments: string[] = [];
    for (const some of groupBy(held, ({ length }) => Math.floor((bytes += length) / LEGACY_FRAGMENT_BYTES)).values()) {
      const [pieces, file] = [await flatten(store.take(some)), `${label}:0:${fragments.length}`];
      await folder.write(
        `${name}/${file}`,
        await job.crew.run("encodeLegacyFragment", { pieces, voxelSize: levels[0].resolution }),
      );
      fragments.push(file);
    }
    await folder.write(`${name}/${label}:0`, Buffer.from(JSON.stringify({ fragments })));
  });
  await folder.write(meshing.fileOf(group), new Uint8Array(0));
}
