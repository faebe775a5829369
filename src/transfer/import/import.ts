// From a volume in files to an instance on a server. See docs/import.md.
import type { VolumeInfo } from "../../client/answers.js";
import type { Client } from "../../client/client.js";
import { InvalidInputError, quote } from "../../errors.js";
import { alignedAround, describeBox, overlapOf, type Box, type Point } from "../../formats/geometry.js";
import { openInput, type Input, type InputOptions } from "../engine/input.js";
import type { Job } from "../engine/job.js";
import { unfinished } from "../reporter.js";
import { checkVoxels } from "./check.js";
import { Cubes, shareIn } from "./cubes.js";
import { settleExtents } from "./extents.js";
import { sendImage } from "./images.js";
import { blockSizeFor, refuseMisfit, settingsFor, typeFor } from "./instance.js";
import { digestOf, Journal } from "./journal.js";
import { sendLabels } from "./labels.js";
import { checkMapping, mappingOf, sendMapping } from "./mapping.js";
import { Target } from "./target.js";

export interface ImportOptions extends InputOptions {
  /** An open version. Without it, the repo is one that follows from the source and the options. */
  readonly repo?: string;
  readonly name?: string;
  /** The address of a mapping file. */
  readonly mapping?: string;
}

export interface Imported {
  readonly uuid: string;
  readonly name: string;
  readonly type: string;
  readonly box: Box;
  readonly voxelSize: Point;
  readonly scales: number;
  readonly mappings?: number;
  /** Whether all parts are done. Undefined where the server cannot keep that. */
  readonly complete?: boolean;
  /** Then this run has changed nothing. */
  readonly wasComplete: boolean;
}

export async function importVolume(
  job: Job,
  client: Client,
  address: string,
  options: ImportOptions,
): Promise<Imported> {
  if (options.mapping !== undefined && options.kind === "image")
    throw new InvalidInputError("--mapping is for labels, not for an image");
  const server = await Target.serverOf(client, options.repo);
  const kind = options.mapping === undefined ? options.kind : "labels";
  const input = await openInput(job, address, { ...options, kind, supervoxels: true });
  const [name, { box }] = [options.name ?? input.found.name, input.source];
  const mapping = await mappingOf(job, input, options.mapping);
  const identity = [input.found.identity, box, mapping?.identity];
  const target = new Target(server, name, digestOf(identity, name, input.kind, input.voxelSize));
  const journalIn = (info: VolumeInfo | undefined): Journal => new Journal(target, identity, box, info);

  // Whatever can be refused is refused before anything is made.
  const standing = await target.find();
  const type = typeFor(input, kind, standing);
  if (standing) refuseMisfit(job, standing, type, input, options);
  const cubes = new Cubes(input.source, type, blockSizeFor(type, standing));
  const earlier = journalIn(standing);
  const outcome = { uuid: target.uuid, name, box, mappings: mapping?.count };
  if (standing && earlier.progress.holdsAll(cubes.count))
    return { ...outcome, ...factsOf(standing), complete: true, wasComplete: true };
  await target.refuseCommitted();
  if (mapping) checkMapping(target, earlier, mapping);
  const share = shareIn(cubes, job.part);
  if (!input.source.type.startsWith("uint")) await checkVoxels(job, input, cubes.pendingIn(share, earlier.progress));

  const info = standing ?? (await target.create(input.found, type, settingsFor(type, input, cubes.blockSize)));
  refuseMisfit(job, info, type, input, options, cubes.blockSize);
  const journal = journalIn(info);
  const isBlank = !(journal.extentsBefore && overlapOf(alignedAround(box, cubes.blockSize), journal.extentsBefore));
  warnOfOverwriting(job, input, journal, name);
  try {
    await journal.begin();
    if (mapping) await sendMapping(job, target, journal, mapping);
    await settleExtents(target, journal, cubes);
    const sending = { job, target, info, input, cubes, share, progress: journal.progress, isBlank };
    await (type === "labelmap" ? sendLabels : sendImage)(sending);
    await settleExtents(target, journal, cubes);
    await journal.refresh();
  } catch (error) {
    throw unfinished(
      error,
      `The import into ${quote(name)} in ${target.uuid} is unfinished; the same command goes on with it`,
    );
  }
  const complete = journal.isKept ? journal.progress.holdsAll(cubes.count) : job.part.count === 1 || undefined;
  return { ...outcome, ...factsOf(info), complete, wasComplete: false };
}

function factsOf({ Base, Extended }: VolumeInfo): Pick<Imported, "type" | "voxelSize" | "scales"> {
  return { type: Base.TypeName, voxelSize: Extended.VoxelSize, scales: 1 + (Extended.MaxDownresLevel ?? 0) };
}

function warnOfOverwriting(job: Job, { source }: Input, journal: Journal, name: string): void {
  const shared = journal.extentsBefore && overlapOf(source.box, journal.extentsBefore);
  if (shared && journal.isKept) job.warn(`this replaces what ${quote(name)} holds in ${describeBox(shared)}`);
}
