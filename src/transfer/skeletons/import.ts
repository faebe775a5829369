// Loads SWC files. All are checked before any is sent. See docs/types/skeletons.md.
import type { Client } from "../../client/client.js";
import { SkeletonsClient, type LoadedSkeleton, type SkeletonsInfo } from "../../client/skeletons.js";
import { batchesByWeight, slicesOf } from "../../collections.js";
import { mapAhead } from "../../concurrency.js";
import { InvalidInputError, quote } from "../../errors.js";
import { openParent } from "../../files/folders/open.js";
import { findSwcFiles, readSwcFile } from "../../files/skeleton-files.js";
import { READS } from "../../files/stored-file.js";
import { samePoint, type Point } from "../../formats/geometry.js";
import { identityOf, refuseRivals } from "../../formats/skeletons/file-names.js";
import { encodeTar } from "../../formats/tar.js";
import type { Job } from "../engine/job.js";
import { digestOf } from "../import/journal.js";
import { patiently, Target } from "../import/target.js";
import { unfinished } from "../reporter.js";

const TYPE = "skeletons";
const FILES_IN_TASK = 16;
const COMMIT = { bytes: 2 ** 25, files: 4000 };

export interface SkeletonImport {
  readonly repo?: string;
  readonly name?: string;
  /** In nanometres. */
  readonly voxelSize?: Point;
  /** The labelmap to follow. */
  readonly sync?: string;
}

export interface ImportedSkeletons {
  readonly uuid: string;
  readonly name: string;
  readonly type: string;
  readonly skeletons: readonly LoadedSkeleton[];
}

const hasId = (address: string): boolean => identityOf(address).id !== undefined;

export async function importSkeletons(
  job: Job,
  client: Client,
  words: readonly string[],
  options: SkeletonImport,
): Promise<ImportedSkeletons> {
  const { repo, name = TYPE, voxelSize, sync } = options;
  const [server, found] = [await Target.serverOf(client, repo), await findSwcFiles(words)];
  if (server.isDvid) throw new InvalidInputError("this server is a DVID, which has no type skeletons");
  refuseRivals(found);
  // No new id may be one that a later file has for its name.
  const addresses = [...found.filter(hasId), ...found.filter((address) => !hasId(address))];
  const { folder } = await openParent(addresses[0]);
  const target = new Target(server, name, digestOf(folder.address, name));

  // Whatever can be refused is refused before anything is made.
  const standing = await target.find();
  if (standing) checkStanding(standing, options);
  await target.refuseCommitted();
  if (sync !== undefined) await checkLabelmap(client, target.uuid, sync);
  const [labelmap, unnumbered] = [sync ?? standing?.Base.Syncs?.at(0), addresses.find((address) => !hasId(address))];
  if (labelmap !== undefined && unnumbered !== undefined)
    throw new InvalidInputError(
      `${JSON.stringify(unnumbered)} must be named by its body, because ${quote(name)} is synced to ${quote(labelmap)}`,
    );
  const lengths = await checkFiles(job, addresses);

  if (!standing) await target.create({ name: "", format: "SWC files" }, TYPE, {});
  const instance = new SkeletonsClient(target.volume.version, name);
  if (voxelSize && !standing?.Extended.VoxelSize) await patiently(() => instance.setUnit(voxelSize));
  if (sync !== undefined && !standing?.Base.Syncs?.includes(sync)) await patiently(() => instance.follow(sync));
  const skeletons: LoadedSkeleton[] = [];
  const weightOf = (index: number): number => Math.max(lengths[index], COMMIT.bytes / COMMIT.files);
  const tars = mapAhead(batchesByWeight(addresses.keys(), COMMIT.bytes, weightOf), 2, (indices) =>
    tarOf(indices.map((index) => addresses[index])),
  );
  try {
    job.progress("skeletons stored", 0, addresses.length);
    for await (const tar of tars)
      job.progress(
        "skeletons stored",
        skeletons.push(...(await patiently(() => instance.load(tar)))),
        addresses.length,
      );
  } catch (cause) {
    throw unfinished(cause, `${skeletons.length} skeletons are stored, and the same command goes on from there`);
  }
  return { uuid: target.uuid, name, type: TYPE, skeletons };
}

function checkStanding({ Base, Extended }: SkeletonsInfo, { voxelSize, sync }: SkeletonImport): void {
  const refuse = (reason: string): never => {
    throw new InvalidInputError(`${quote(Base.Name)} exists and ${reason}; choose another --name`);
  };
  if (Base.TypeName !== TYPE) refuse(`is a ${Base.TypeName}, not ${TYPE}`);
  const unit = Extended.VoxelSize && Extended.Nanometers;
  if (voxelSize && unit && !samePoint(voxelSize, unit)) refuse(`has the voxel size ${unit.join()}`);
  const labelmap = Base.Syncs?.at(0) ?? sync;
  if (sync !== undefined && labelmap !== sync) refuse(`is synced to ${quote(String(labelmap))}`);
}

async function checkLabelmap(client: Client, uuid: string, name: string): Promise<void> {
  await (await client.version(uuid)).instance(name).requireType(["labelmap", "labelarray"], "--sync");
}

/** Gives their lengths. */
async function checkFiles({ crew, ...job }: Job, addresses: readonly string[]): Promise<number[]> {
  const lengths: number[] = [];
  job.progress("files checked", 0, addresses.length);
  for await (const some of mapAhead(slicesOf(addresses, FILES_IN_TASK), crew.width, (addresses) =>
    crew.run("checkSwcFiles", { addresses }),
  ))
    job.progress("files checked", lengths.push(...some), addresses.length);
  return lengths;
}

async function tarOf(addresses: readonly string[]): Promise<Buffer> {
  const files = mapAhead(addresses, READS.local.atOnce, async (address) => [
    { key: `${identityOf(address).name}.swc`, value: await readSwcFile(address) },
  ]);
  const parts: Uint8Array[] = [];
  for await (const part of encodeTar(files)) parts.push(part);
  return Buffer.concat(parts);
}
