// Writes a labelmap as DVID's export shards. See docs/formats/arrow-shards.md.
import { extentsIn } from "../../client/instance.js";
import type { LabelmapClient } from "../../client/labelmap.js";
import { upTo } from "../../collections.js";
import { mapAhead } from "../../concurrency.js";
import { InvalidInputError, quote } from "../../errors.js";
import { readingFile } from "../../files/failures.js";
import type { Folder } from "../../files/folders/folder.js";
import { openFolder } from "../../files/folders/open.js";
import { openFile } from "../../files/stored-file.js";
import {
  blocksTouching,
  describeBox,
  overlapOf,
  pointOf,
  sameBox,
  sizeOf,
  volumeOf,
  alignedAround,
  type Box,
} from "../../formats/geometry.js";
import { EXPORT_FILES, parseShardSpec, type ShardSpec } from "../../files/arrow-shards/spec.js";
import { boxOf } from "../../formats/precomputed/volume-info.js";
import { shareOf, type Job } from "../engine/job.js";
import { claim, claimVersion, readRecord, RECORDS, SOURCE_RECORD } from "../engine/records.js";
import type { ServerVolume } from "../engine/server-source.js";
import { unfinished } from "../reporter.js";
import { planShards, type ShardPlan } from "./plan.js";
import { ArrowShardWriter } from "./writer.js";

const RECORD = "export-shards";
const CHECKS_AT_ONCE = 16;
const MAX_SPEC_BYTES = 2 ** 24;

export interface ShardExportRequest {
  /** The server's URL. */
  readonly address: string;
  readonly token?: string;
  readonly spec: string;
  readonly destination: string;
  /** At most so many, from full resolution down. */
  readonly scales: number;
}

/** The counts are of what this run wrote. */
export interface ShardExport {
  readonly asOf: string;
  readonly directory: string;
  readonly scales: number;
  readonly shards: number;
  readonly blocks: number;
  readonly bytes: number;
  /** False while other parts are not done. */
  readonly complete: boolean;
}

export async function exportShards(
  job: Job,
  labelmap: LabelmapClient,
  request: ShardExportRequest,
): Promise<ShardExport> {
  const spec = await readSpec(request.spec);
  // What can be refused is refused before anything is written.
  await plan(labelmap, spec, request.scales);
  const folder = await openFolder(request.destination);
  await refuseOthersShards(folder);
  const version = await claimVersion(folder, labelmap.version, labelmap.name, (message) => job.warn(message));
  await claim(folder, RECORD, { spec });
  const { info, scales, shards, warnings } = await plan(version.labelmap(labelmap.name), spec, request.scales);
  for (const warning of warnings) job.warn(warning);
  try {
    const volume = { address: request.address, token: request.token, version: version.uuid, info, supervoxels: true };
    const written = await writeShards(job, folder, volume, await missingOf(folder, shareOf(shards, job.part)));
    const complete = await conclude(job, folder, { ...spec, scales: spec.scales.slice(0, scales) });
    return { asOf: version.uuid, directory: folder.address, scales, ...written, complete };
  } catch (cause) {
    throw unfinished(cause, "The shards that are written are whole, and the same command goes on from them");
  }
}

async function readSpec(address: string): Promise<ShardSpec> {
  const file = await openFile(address);
  return readingFile(file.address, async () => parseShardSpec(await file.read(0, Math.min(file.size, MAX_SPEC_BYTES))));
}

async function plan(
  labelmap: LabelmapClient,
  spec: ShardSpec,
  wanted: number,
): Promise<{ info: ServerVolume["info"]; scales: number; shards: ShardPlan[]; warnings: string[] }> {
  const info = await labelmap.requireType(["labelmap"], "export-shards");
  const [extents, { BlockSize: blockSize, MaxDownresLevel: lowerScales = 0 }] = [extentsIn(info), info.Extended];
  if (!extents) throw new InvalidInputError(`${quote(labelmap.name)} has no voxels`);
  const scales = Math.min(wanted, spec.scales.length, lowerScales + 1);
  const shards = upTo(scales).flatMap((scale) =>
    planShards(
      spec.scales[scale],
      scale,
      blockSize,
      blocksTouching(
        extents,
        pointOf(() => 2 ** scale),
      ),
    ),
  );
  const covered = overlapOf(alignedAround(boxOf(spec.scales[0]), blockSize), extents);
  const places = `the voxels span ${describeBox(extents)}, and the spec ${describeBox(boxOf(spec.scales[0]))}`;
  if (!covered) throw new InvalidInputError(`there is nothing to export: ${places}`);
  const warnings = [
    ...(sameBox(covered, extents) ? [] : [`some blocks are left out: ${places}`]),
    ...(scales < wanted ? [`the spec has ${spec.scales.length} scales and the instance ${lowerScales + 1}`] : []),
  ];
  return { info, scales, shards, warnings };
}

/** Shards without a record would be taken for this job's own. The record is read last, since it is written first. */
async function refuseOthersShards(folder: Folder): Promise<void> {
  for await (const { name } of folder.list("s0")) {
    if (await readRecord(folder, SOURCE_RECORD)) return;
    throw new InvalidInputError(
      `${JSON.stringify(folder.addressOf(`s0/${name}`))} is from another export; write to another folder, or delete that one`,
    );
  }
}

async function missingOf(folder: Folder, shards: readonly ShardPlan[]): Promise<ShardPlan[]> {
  const missing: ShardPlan[] = [];
  const checks = mapAhead(shards, CHECKS_AT_ONCE, async (shard) =>
    (await ArrowShardWriter.isWritten(folder, shard.name)) ? undefined : shard,
  );
  for await (const shard of checks) if (shard) missing.push(shard);
  return missing;
}

async function writeShards(
  job: Job,
  folder: Folder,
  volume: Omit<ServerVolume, "scale">,
  shards: readonly ShardPlan[],
): Promise<Pick<ShardExport, "shards" | "blocks" | "bytes">> {
  const countOf = (coords: Box): number => volumeOf(sizeOf(coords));
  function* pieces(): Generator<{ shard: ShardPlan; coords: Box; isLast: boolean }> {
    for (const shard of shards) {
      const boxes = shard.pieces();
      for (const coords of boxes) yield { shard, coords, isLast: coords === boxes.at(-1) };
    }
  }
  const total = shards.reduce((sum, { chunks }) => sum + countOf(chunks), 0);
  const encoded = mapAhead(pieces(), job.crew.width, async (piece) => ({
    ...piece,
    ...(await job.crew.run("encodeShardPiece", {
      volume: { ...volume, scale: piece.shard.scale },
      coords: piece.coords,
    })),
  }));
  const written = { shards: 0, blocks: 0, bytes: 0 };
  let [writer, done]: [ArrowShardWriter | undefined, number] = [undefined, 0];
  job.progress("blocks examined", done, total);
  try {
    for await (const piece of encoded) {
      writer ??= new ArrowShardWriter(folder, piece.shard.name);
      await writer.add(piece);
      written.blocks += piece.blocks.length;
      if (piece.isLast) {
        const bytes = await writer.finish();
        [written.shards, written.bytes, writer] = [written.shards + Math.sign(bytes), written.bytes + bytes, undefined];
      }
      job.progress("blocks examined", (done += countOf(piece.coords)), total);
    }
  } finally {
    await writer?.discard();
  }
  return written;
}

/**
 * An empty shard has no file, so each part leaves a mark when it is done. The part that finds all marks clears them and
 * the drafts away, after it has written the spec, which shows that the export is whole.
 */
async function conclude({ part }: Job, folder: Folder, spec: ShardSpec): Promise<boolean> {
  const isWhole = async (): Promise<boolean> => {
    const standing = await folder.read(EXPORT_FILES.spec);
    return standing !== undefined && parseShardSpec(standing).scales.length >= spec.scales.length;
  };
  const marks = async (): Promise<string[]> => {
    const names: string[] = [];
    for await (const { name } of folder.list(RECORDS)) if (name.endsWith(".done")) names.push(name);
    return names;
  };
  if (part.count > 1 && !(await isWhole())) {
    const ending = `-of-${part.count}.${spec.scales.length}-scales.done`;
    await folder.write(`${RECORDS}/${part.index}${ending}`, Buffer.from("\n"));
    const areAllDone = (await marks()).filter((name) => name.endsWith(ending)).length === part.count;
    if (!areAllDone && !(await isWhole())) return false;
  }
  if (!(await isWhole())) await folder.write(EXPORT_FILES.spec, Buffer.from(`${JSON.stringify(spec, undefined, 2)}\n`));
  for (const name of await marks()) await folder.remove(`${RECORDS}/${name}`);
  await folder.removeDrafts("");
  return true;
}
