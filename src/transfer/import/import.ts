// From a volume in files to an instance on a server. See docs/import.md.
import type { VolumeInfo } from "../../client/answers.js";
import type { Client } from "../../client/client.js";
import { upTo } from "../../collections.js";
import { InvalidInputError, quote } from "../../errors.js";
import type { MappingSpec } from "../../files/mappings/table.js";
import { alignedAround, describeBox, overlapOf, type Box, type Point } from "../../formats/geometry.js";
import { openInput, type Input, type InputOptions } from "../engine/input.js";
import type { Job } from "../engine/job.js";
import { unfinished } from "../reporter.js";
import { checkVoxels } from "./check.js";
import { Cubes, shareIn } from "./cubes.js";
import { settleExtents } from "./extents.js";
import { sendImage } from "./images.js";
import { blockSizeFor, isSplit, refuseMisfit, settingsFor, typeFor } from "./instance.js";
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

type Load = () => Promise<Imported>;

/** Gives one instance, or one for each channel where no type of instance holds them all. */
export async function importVolume(
  job: Job,
  client: Client,
  address: string,
  options: ImportOptions,
): Promise<Imported[]> {
  if (options.mapping !== undefined && options.kind === "image")
    throw new InvalidInputError("--mapping is for labels, not for an image");
  const server = await Target.serverOf(client, options.repo);
  const kind = options.mapping === undefined ? options.kind : "labels";
  const input = await openInput(job, address, { ...options, kind, supervoxels: true });
  const name = options.name ?? input.found.name;
  const mapping = await mappingOf(job, input, options.mapping);
  const root = digestOf(identityOf(input, mapping), name, input.kind, input.voxelSize);

  // Whatever can be refused is refused before anything is made.
  const loads: Load[] = [];
  for (const channel of isSplit(input) ? upTo(input.source.channels) : [undefined]) {
    const [part, own] = channel === undefined ? [input, name] : [await input.alone(channel), `${name}-${channel}`];
    loads.push(await prepare(job, new Target(server, own, root), part, mapping, { ...options, kind }));
  }
  const imported: Imported[] = [];
  for (const load of loads) imported.push(await load());
  return imported;
}

function identityOf({ found, source }: Input, mapping: MappingSpec | undefined): unknown[] {
  return [found.identity, source.box, mapping?.identity];
}

/** Changes nothing yet. */
async function prepare(
  job: Job,
  target: Target,
  input: Input,
  mapping: MappingSpec | undefined,
  options: ImportOptions,
): Promise<Load> {
  const [{ name }, { box }] = [target, input.source];
  const journalIn = (info: VolumeInfo | undefined): Journal =>
    new Journal(target, identityOf(input, mapping), box, info);
  const standing = await target.find();
  const type = typeFor(input, options.kind, standing);
  if (standing) refuseMisfit(job, standing, type, input, options);
  const cubes = new Cubes(input.source, type, blockSizeFor(type, standing));
  const earlier = journalIn(standing);
  const outcome = { uuid: target.uuid, name, box, mappings: mapping?.count };
  if (standing && earlier.progress.holdsAll(cubes.count))
    return () => Promise.resolve({ ...outcome, ...factsOf(standing), complete: true, wasComplete: true });
  await target.refuseCommitted();
  if (mapping) checkMapping(target, earlier, mapping);
  const share = shareIn(cubes, job.part);
  if (input.found.isReadFirst || !input.source.type.startsWith("uint"))
    await checkVoxels(job, input, cubes.pendingIn(share, earlier.progress));

  return async () => {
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
  };
}

function factsOf({ Base, Extended }: VolumeInfo): Pick<Imported, "type" | "voxelSize" | "scales"> {
  return { type: Base.TypeName, voxelSize: Extended.VoxelSize, scales: 1 + (Extended.MaxDownresLevel ?? 0) };
}

function warnOfOverwriting(job: Job, { source }: Input, journal: Journal, name: string): void {
  const shared = journal.extentsBefore && overlapOf(source.box, journal.extentsBefore);
  if (shared && journal.isKept) job.warn(`this replaces what ${quote(name)} holds in ${describeBox(shared)}`);
}
