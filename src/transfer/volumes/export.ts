// From a labelmap or an image on a server to a volume in files. See docs/export.md.
import type { VersionClient } from "../../client/version.js";
import { upTo } from "../../collections.js";
import { InvalidInputError } from "../../errors.js";
import type { Folder } from "../../files/folders/folder.js";
import type { VolumeKind } from "../../files/volumes/source.js";
import {
  blocksTouching,
  describeBox,
  overlapOf,
  pointOf,
  sameBox,
  samePoint,
  type Box,
  type Point,
} from "../../formats/geometry.js";
import { isWorthLowering, times, towardsCubes } from "../../formats/precomputed/lower-scales.js";
import { boxOf, describeFormat, formatOf, type VolumeInfo } from "../../formats/precomputed/volume-info.js";
import type { Job } from "../engine/job.js";
import { openReading, readingOf, withSteps } from "../engine/reading.js";
import { claimVersion, readRecord, SOURCE_RECORD } from "../engine/records.js";
import { VOLUME_FORMATS, type ServerVolume } from "../engine/server-source.js";
import { refuseForeign, targetIn } from "./writing/destination.js";
import { estimate } from "./estimate.js";
import { factorBetween, levelOf, lowered, poolingFor, type Level } from "./writing/level.js";
import { DEFAULT_CHUNK_SIZE, scaleFor, type Content, type Shape } from "./writing/shape.js";
import type { Target } from "./writing/target.js";
import { layoutOf, writeVolume, type Outcome, type ScalePlan } from "./writing/write-volume.js";

export interface ExportRequest {
  /** The server's URL. */
  readonly address: string;
  readonly token?: string;
  readonly version: VersionClient;
  readonly name: string;
  readonly destination: Folder;
  readonly shape: Shape;
  /** Gives the form of each scale, in place of `shape`. */
  readonly spec?: VolumeInfo;
  readonly supervoxels: boolean;
  /** In rising order. */
  readonly scales?: readonly number[];
  /** In the voxels of the server's scale 0. */
  readonly bounds?: Box;
  readonly zCompress?: number;
  readonly meshes?: { readonly error?: number };
  readonly dryRun?: boolean;
}

export async function exportVolume(job: Job, asked: ExportRequest): Promise<Outcome & { asOf: string }> {
  const { destination, name, supervoxels } = asked;
  await refuseForeign(destination);
  const request = { ...asked, zCompress: asked.zCompress ?? (await earlierZCompress(asked)) };
  // What is wrong with the request shows before the folder is claimed.
  const [target, plans] = await planExport(job, request);
  checkCovers(job, plans[0]);
  if (request.meshes && (target.content.kind !== "labels" || target.container !== "precomputed"))
    throw new InvalidInputError("--meshes is for labels in the precomputed format");
  if (request.dryRun)
    return { scales: await estimate(job, target, plans), complete: false, asOf: request.version.uuid };
  for (const plan of plans) layoutOf(target, plan);
  const options = { supervoxels, zCompress: request.zCompress, format: target.container };
  const version = await claimVersion(destination, request.version, name, (text) => job.warn(text), options);
  const [, fixed] = await planExport(job, { ...request, version });
  if (!request.meshes) return { ...(await writeVolume(job, target, fixed)), asOf: version.uuid };

  // Meshes are made from the server too, so that no part has to wait for another's shards.
  const { linkMeshes, writeMeshes } = await import("../meshes/mesh.js");
  const levels = fixed.map(({ level, scale: { resolution } }) => ({ ...level, resolution }));
  const { scales } = await writeVolume(job, target, fixed);
  const meshed = await writeMeshes(job, destination, levels, { legacy: false, ...request.meshes });
  return { scales, complete: await linkMeshes(destination, meshed.name), asOf: version.uuid };
}

/** Lower scales that are added to an export later are compressed as it was. */
async function earlierZCompress({ destination, scales }: ExportRequest): Promise<number> {
  return scales && scales[0] > 0 ? Number((await readRecord(destination, SOURCE_RECORD))?.zCompress ?? 0) : 0;
}

async function planExport(job: Job, request: ExportRequest): Promise<[Target, ScalePlan[]]> {
  const { address, token, version, supervoxels, spec, shape } = request;
  const info = await version.volume(request.name).requireType(Object.keys(VOLUME_FORMATS), "an export");
  const format = VOLUME_FORMATS[info.Base.TypeName];
  const content: Content = { ...format, kind: format.type === "uint64" ? "labels" : "image" };
  if (spec && describeFormat(formatOf(spec)) !== describeFormat(format))
    throw new InvalidInputError(
      `the spec is for ${describeFormat(formatOf(spec))}, and the instance has ${describeFormat(format)}`,
    );
  const volume = { address, token, version: version.uuid, info, supervoxels };
  const levels = await levelsOf(volume, content.kind, request);
  const plans = (request.scales ?? upTo(levels.length)).map((index) => ({
    level: levels[index],
    scale: spec?.scales[index] ?? scaleFor(levels[index], index, content, shape),
    skipEmpty: shape.skipEmpty,
  }));
  return [await targetIn(job, request.destination, content, shape, spec), plans];
}

/** The scales that the server stores are read, and the others computed. */
async function levelsOf(
  volume: Omit<ServerVolume, "scale">,
  kind: VolumeKind,
  request: ExportRequest,
): Promise<Level[]> {
  const { spec, scales, bounds, zCompress = 0, shape } = request;
  const lastStored = volume.info.Extended.MaxDownresLevel ?? 0;
  const count = scales
    ? Math.max(...scales) + 1
    : (spec?.scales.length ?? (kind === "labels" ? lastStored + 1 : undefined));
  if (spec && Number(count) > spec.scales.length)
    throw new InvalidInputError(`the spec has only the scales 0 to ${spec.scales.length - 1}`);

  // Slices that were doubled are one again at the next scale, so each scale has less to leave out.
  const strideAt = (scale: number): number => Math.ceil((zCompress + 1) / 2 ** scale);
  const pitchAt = (scale: number): Point => [2 ** scale, 2 ** scale, 2 ** scale * strideAt(scale)];
  const stored = async (scale: number): Promise<Level> => {
    const crops = bounds
      ? [
          {
            crop: blocksTouching(
              bounds,
              pointOf(() => 2 ** scale),
            ),
          },
        ]
      : [];
    const reading = withSteps(readingOf({ server: { ...volume, scale } }), ...crops, { zStride: strideAt(scale) });
    return levelOf(reading, times((await openReading(reading)).voxelSize as Point, [1, 1, 1]));
  };
  const levels = [await stored(0)];
  for (let index = 1; index < (count ?? Infinity); index++) {
    const above = levels[index - 1];
    const factor = spec ? factorInSpec(spec, index) : towardsCubes(above.resolution);
    if (count === undefined && !isWorthLowering(above, factor, shape.chunkSize ?? DEFAULT_CHUNK_SIZE)) break;
    const fitsSpec = !spec || samePoint(times(pitchAt(index - 1), factor), pitchAt(index));
    const isStored = index <= lastStored && !above.madeFrom && fitsSpec;
    levels.push(isStored ? await stored(index) : lowered(above, poolingFor(kind, factor, kind === "labels")));
  }
  return levels;
}

function factorInSpec({ scales }: VolumeInfo, index: number): Point {
  const [fine, coarse] = [scales[index - 1].resolution, scales[index].resolution];
  const factor = factorBetween(fine, coarse);
  if (factor) return factor;
  throw new InvalidInputError(
    `the spec's resolution ${coarse.join()} is not a whole multiple of ${fine.join()}, the one before it`,
  );
}

function checkCovers(job: Job, { scale, level: { box: voxels } }: ScalePlan): void {
  const [box, shared] = [boxOf(scale), overlapOf(boxOf(scale), voxels)];
  const both = `the spec covers ${describeBox(box)}, and the voxels are at ${describeBox(voxels)}`;
  if (!shared) throw new InvalidInputError(both);
  if (!sameBox(shared, voxels)) job.warn(`${both}; those outside it are left out`);
}
