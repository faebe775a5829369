// Meshes for a precomputed volume. See docs/meshes.md.
import { createHash } from "node:crypto";
import { upTo } from "../../collections.js";
import { forEachAhead } from "../../concurrency.js";
import { InvalidInputError } from "../../errors.js";
import type { Folder } from "../../files/folders/folder.js";
import { readVolumeInfo } from "../../files/precomputed/scale-reader.js";
import { LEGACY_MESH_INFO, multiresolutionInfo } from "../../formats/meshes/manifest.js";
import { encodeVolumeInfo } from "../../formats/precomputed/volume-info.js";
import { shareOf, type Job } from "../engine/job.js";
import { claim, readRecord } from "../engine/records.js";
import { unfinished } from "../reporter.js";
import { WRITES_AT_ONCE } from "../volumes/writing/chunk-files.js";
import { levelOf, type Level } from "../volumes/writing/level.js";
import { PrecomputedTarget } from "../volumes/writing/precomputed-target.js";
import { requireVolume, scaleNamed } from "../volumes/volume.js";
import { writeGroup } from "./groups.js";
import { MeshJob, type MeshOptions } from "./mesh-job.js";
import { levelsOfDetail, meshRegions, regionsOf, type Region } from "./regions.js";

/** A thread holds the surfaces of a cube, which take as much as the chunks of this shape would. */
const ROOM = [{ type: "uint64", channels: 1 }, [128, 128, 64]] as const;

export interface Meshed {
  /** The subfolder. */
  readonly name: string;
  readonly levels: number;
  /** Those that this run wrote. */
  readonly labels: number;
  readonly complete: boolean;
}

export async function meshVolume(
  job: Job,
  folder: Folder,
  scaleName: string | undefined,
  options: MeshOptions,
): Promise<Meshed> {
  const info = await requireVolume(folder);
  if (info.type !== "segmentation" || info.num_channels > 1)
    throw new InvalidInputError(`${JSON.stringify(folder.address)} is an image, and only labels have meshes`);
  const target = PrecomputedTarget.of(folder, info);
  const scales = info.scales.slice(
    scaleName === undefined ? 0 : info.scales.indexOf(scaleNamed(info.scales, scaleName)),
  );
  job.crew.makeRoomFor(target.content, scales[0].chunk_sizes[0]);
  const levels = await Promise.all(
    scales.map(async (scale) => levelOf(await target.readingOf(scale), scale.resolution)),
  );
  const meshed = await writeMeshes(job, folder, levels, options);
  await linkMeshes(folder, meshed.name);
  return meshed;
}

/** `scales` begin with the one to mesh. */
export async function writeMeshes(
  job: Job,
  folder: Folder,
  scales: readonly Level[],
  options: MeshOptions,
): Promise<Meshed> {
  const levels = options.legacy ? scales.slice(0, 1) : levelsOfDetail(scales);
  const regions = regionsOf(levels);
  const meshing = new MeshJob(folder, await claimName(folder, levels, options), levels, regions.length, options);
  const { name, waiting } = meshing;
  const isComplete = async (): Promise<boolean> => (await folder.status(`${name}/info`)) !== undefined;
  const outcome = { name, levels: levels.length, labels: 0 };
  job.crew.makeRoomFor(...ROOM);
  try {
    if (!(await isComplete())) {
      await meshRegions(job, meshing, await missingOf(meshing, shareOf(regions, job.part)));
      if ((await missingOf(meshing, regions)).length > 0 && !(await isComplete()))
        return { ...outcome, complete: false };
      outcome.labels = await writeGroups(job, meshing, regions);
    }
  } catch (cause) {
    // Another part has finished, and has cleared the pieces away.
    if (!(await isComplete().catch(() => false)))
      throw unfinished(cause, "The same command goes on from the regions that are done");
  }
  for (const subfolder of [name, waiting]) await folder.removeDrafts(subfolder);
  await forEachAhead(folder.list(waiting), WRITES_AT_ONCE, (entry) => folder.remove(`${waiting}/${entry.name}`));
  return { ...outcome, complete: true };
}

/** Meshes that were made in another way are left as they are, and these get a folder of their own. */
async function claimName(
  folder: Folder,
  levels: readonly Level[],
  { labels, legacy, error }: MeshOptions,
): Promise<string> {
  const recipe = JSON.stringify([
    levels.map(({ box, resolution, madeFrom }) => [box, resolution, !madeFrom]),
    legacy,
    error,
  ]);
  const digest = createHash("sha256")
    .update(recipe)
    .update(labels?.toSorted() ?? "all")
    .digest("hex")
    .slice(0, 12);
  // In this order, because another part writes the record before its first mesh.
  const listing = folder.list("mesh")[Symbol.asyncIterator]();
  const isUsed = !(await listing.next().finally(() => listing.return?.())).done;
  const standing = await readRecord(folder, "mesh");
  const name = (standing ? standing.digest === digest : !isUsed) ? "mesh" : `mesh_${digest}`;
  await claim(folder, name, { digest, resolution: levels[0].resolution, legacy, error });
  return name;
}

async function missingOf({ folder, waiting }: MeshJob, regions: readonly Region[]): Promise<Region[]> {
  const missing = new Map(regions.map((region) => [region.name, region]));
  for await (const { name } of folder.list(waiting)) missing.delete(name);
  return [...missing.values()];
}

/** Each part that finds all regions done writes whichever groups are missing, beginning with its own share. */
async function writeGroups(job: Job, meshing: MeshJob, regions: readonly Region[]): Promise<number> {
  const { folder, name, groups, legacy, levels, sharding } = meshing;
  const first = Math.floor((groups * job.part.index) / job.part.count);
  let labels = 0;
  job.progress("groups of meshes written", 0, groups);
  for (const done of upTo(groups)) {
    const group = (first + done) % groups;
    if (!(await folder.status(meshing.fileOf(group)))) labels += await writeGroup(job, meshing, regions, group);
    job.progress("groups of meshes written", done + 1, groups);
  }
  const info = legacy ? LEGACY_MESH_INFO : { ...multiresolutionInfo(levels[0].resolution), sharding };
  await folder.write(`${name}/info`, Buffer.from(`${JSON.stringify(info, undefined, 2)}\n`));
  return labels;
}

/** Has the volume's `info` name the meshes, once both are complete. */
export async function linkMeshes(folder: Folder, name: string): Promise<boolean> {
  const info = await readVolumeInfo(folder);
  if (!info || !(await folder.status(`${name}/info`))) return false;
  if (info.mesh !== name) await folder.write("info", encodeVolumeInfo({ ...info, mesh: name }));
  return true;
}
