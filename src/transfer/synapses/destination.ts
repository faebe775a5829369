// The annotation that synapses go into, the labelmap that it follows, and so the size of its voxels.
import { AnnotationClient } from "../../client/annotation.js";
import type { InstanceInfo, VolumeInfo } from "../../client/answers.js";
import type { Client } from "../../client/client.js";
import { LABEL_TYPES } from "../../datatypes/annotation/labels.js";
import { DEFAULT_RESOLUTION } from "../../datatypes/grid/settings.js";
import { InvalidInputError, quote } from "../../errors.js";
import { openParent } from "../../files/folders/open.js";
import { withoutEndings } from "../../files/stored-file.js";
import { listOf } from "../../files/tables/names.js";
import { pointOf, samePoint, type Point } from "../../formats/geometry.js";
import { voxelSizeIn } from "../engine/server-source.js";
import { digestOf } from "../import/journal.js";
import { patiently, Target } from "../import/target.js";

export const TYPE = "annotation";

export interface DestinationOptions {
  readonly repo?: string;
  readonly name?: string;
  /** A labelmap, or "none". */
  readonly sync?: string;
  /** That of the table's voxels, or with `nanometres` that of a new instance's. */
  readonly voxelSize?: Point;
  readonly nanometres?: boolean;
}

export interface Destination {
  readonly uuid: string;
  readonly name: string;
  readonly labelmap?: VolumeInfo;
  readonly voxelSize: Point;
  /** From the table's positions to the instance's voxels. */
  readonly scale: Point;
  /** Makes whatever is missing of the repo, the instance and its sync. */
  prepare(): Promise<AnnotationClient>;
}

/** Changes nothing, and refuses whatever would fail later. */
export async function findDestination(
  client: Client,
  address: string,
  options: DestinationOptions,
): Promise<Destination> {
  const server = await Target.serverOf(client, options.repo);
  const { folder, name: file } = await openParent(address);
  const name = options.name ?? withoutEndings(file);
  const target = new Target(server, name, digestOf(folder.addressOf(file), name));
  const standing = await target.find();
  if (standing && standing.Base.TypeName !== TYPE)
    throw new InvalidInputError(
      `${quote(name)} exists and is a ${standing.Base.TypeName}, not an ${TYPE}; choose another --name`,
    );
  await target.refuseCommitted();

  const version = standing ? target.volume.version : server.version;
  const instances = version ? Object.values((await patiently(() => version.repo.info())).DataInstances) : [];
  const leader = leaderAmong(instances, standing, options.sync);
  const labelmap = version && leader ? await patiently(() => version.volume(leader).info()) : undefined;
  const sized = [labelmap, standing].find((info) => (info?.Extended as Partial<VolumeInfo["Extended"]>)?.VoxelSize);
  const voxelSize = sized ? voxelSizeIn(sized) : (options.voxelSize ?? DEFAULT_RESOLUTION.voxelSize);
  if (sized && options.nanometres && options.voxelSize && !samePoint(options.voxelSize, voxelSize))
    throw new InvalidInputError(
      `the voxels of ${quote(sized.Base.Name)} measure ${voxelSize.join()} nm; with --nanometres, leave out --voxel-size`,
    );
  const unit = options.nanometres ? [1, 1, 1] : (options.voxelSize ?? voxelSize);
  return {
    uuid: target.uuid,
    name,
    labelmap,
    voxelSize,
    scale: pointOf((axis) => unit[axis] / voxelSize[axis]),
    async prepare() {
      const settings = { VoxelSize: voxelSize.join(), versioned: String(labelmap?.Base.Versioned ?? true) };
      if (!standing) await target.create({ name: withoutEndings(file), format: "a table" }, TYPE, settings);
      const points = new AnnotationClient(target.volume.version, name);
      if (leader) await patiently(() => points.follow(leader));
      return points;
    },
  };
}

function leaderAmong(
  instances: readonly InstanceInfo[],
  standing: InstanceInfo | undefined,
  wanted: string | undefined,
): string | undefined {
  const names = instances.filter(({ Base }) => LABEL_TYPES.includes(Base.TypeName)).map(({ Base }) => Base.Name);
  const followed = standing?.Base.Syncs?.at(0);
  if (standing && followed !== undefined && followed !== (wanted ?? followed))
    throw new InvalidInputError(
      `${quote(standing.Base.Name)} already follows ${quote(followed)}; leave out --sync, or choose another --name`,
    );
  const name = followed ?? wanted;
  if (name === undefined ? names.length < 2 : names.includes(name)) return name ?? names.at(0);
  if (name?.toLowerCase() === "none") return undefined;
  throw new InvalidInputError(
    name === undefined
      ? `this repo has the labelmaps ${listOf(names)}; choose one with --sync, or give --sync none`
      : `there is no labelmap ${quote(name)} to follow; ${names.length > 0 ? `there are ${listOf(names)}` : "name its repo with --repo"}`,
  );
}
