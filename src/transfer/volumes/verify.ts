// Reads all of a precomputed volume, and says what is wrong with it. See docs/precomputed.md.
import { mapAhead } from "../../concurrency.js";
import { KnownError } from "../../errors.js";
import type { Folder } from "../../files/folders/folder.js";
import { ScaleReader } from "../../files/precomputed/scale-reader.js";
import { contains, describeBox, pointOf, samePoint, sizeOf, volumeOf, type Point } from "../../formats/geometry.js";
import { boxOf, describeFormat, gridOf, type ScaleInfo } from "../../formats/precomputed/volume-info.js";
import { openInput } from "../engine/input.js";
import { shareOf, type Job } from "../engine/job.js";
import { openReading, withSteps, type Reading } from "../engine/reading.js";
import { inRows } from "../engine/spool.js";
import type { Findings } from "./check-piece.js";
import { chunksIn, lastChunkOf, Layout, type Unit } from "./writing/layout.js";
import { PrecomputedTarget } from "./writing/precomputed-target.js";
import { readScaleRecord } from "./writing/scale-record.js";
import { requireVolume, scaleNamed } from "./volume.js";
import { pieceBytesFor } from "./writing/write-units.js";

const MAX_PROBLEMS = 100;

export interface VerifyRequest {
  readonly folder: Folder;
  readonly scale?: string;
  /** The address of a volume with which the first scale that is checked is compared. */
  readonly against?: string;
  readonly supervoxels?: boolean;
  readonly channel?: number;
}

export interface Verdict {
  readonly scales: readonly { readonly key: string; readonly chunks: number; readonly found: number }[];
  /** The first of them. */
  readonly problems: readonly string[];
}

export async function verify(job: Job, request: VerifyRequest): Promise<Verdict> {
  const info = await requireVolume(request.folder);
  const target = PrecomputedTarget.of(request.folder, info);
  const problems = new Set<string>();
  const report = (problem: string): void => void (problems.size < MAX_PROBLEMS && problems.add(problem));
  const scales: Verdict["scales"][number][] = [];
  for (const scale of request.scale === undefined ? info.scales : [scaleNamed(info.scales, request.scale)]) {
    const against =
      scales.length === 0 ? await counterpart(job, target, scale, info.scales.indexOf(scale), request) : undefined;
    if (typeof against === "string") report(against);
    scales.push(await verifyScale(job, target, scale, typeof against === "string" ? undefined : against, report));
  }
  return { scales, problems: [...problems] };
}

/** The other volume, laid over the scale, or else the reason why it cannot be. */
async function counterpart(
  job: Job,
  { content }: PrecomputedTarget,
  scale: ScaleInfo,
  index: number,
  { against, supervoxels, channel }: VerifyRequest,
): Promise<Reading | string | undefined> {
  if (against === undefined) return undefined;
  const input = await openInput(job, against, { kind: content.kind, supervoxels, channel });
  if (index >= input.found.scales) return `the source has no scale ${index}`;
  const [source, box] = [await openReading(input.scale(index)), boxOf(scale)];
  if (source.channels !== content.channels)
    return `the volume has ${describeFormat(content)}, and the source ${describeFormat(source)}`;
  const isMoved = samePoint(sizeOf(source.box), scale.size);
  if (!isMoved && !(contains(source.box, box.min) && contains(source.box, box.max)))
    return `scale ${scale.key} covers ${describeBox(box)}, and the source ${describeBox(source.box)}`;
  if (!isMoved) job.warn(`the volume is only a part of the source, which covers ${describeBox(source.box)}`);
  const shift = pointOf((axis) => (isMoved ? box.min[axis] - source.box.min[axis] : 0));
  return withSteps(input.scale(index), { shift }, { cast: content.type, areLabels: content.kind === "labels" });
}

async function verifyScale(
  job: Job,
  target: PrecomputedTarget,
  scale: ScaleInfo,
  other: Reading | undefined,
  report: (problem: string) => void,
): Promise<Verdict["scales"][number]> {
  const { folder, content: format } = target;
  const [grid, record] = [gridOf(scale), await readScaleRecord(folder, scale.key)];
  const layout = new Layout(grid, target.filingOf(scale));
  const units = shareOf(layout.units, job.part);
  // The format reads an absent chunk as zeros. Only the record of the job that wrote the scale tells that one is lost.
  const filled =
    record?.bounds && record.skipEmpty
      ? new Layout(grid, layout.filing, grid.chunksTouching(record.bounds))
      : undefined;
  const markers = new Map(filled?.units.map((unit) => [unit.file, lastChunkOf(unit)]));
  const requiredIn = ({ file }: Unit): "all" | Point | undefined =>
    filled ? markers.get(file) : record?.bounds && "all";

  job.crew.makeRoomFor(format, grid.chunkSize);
  const bits = layout.pieceBits(format, pieceBytesFor(job));
  const [what, total] = [`chunks checked of scale ${scale.key}`, chunksIn(units)];
  let [done, found] = [0, 0];
  job.progress(what, 0, total);
  for await (const problem of mapAhead(units, job.crew.width, (unit) => indexProblem(target, scale, unit)))
    if (problem) report(problem);
  for await (const { reading: against, units: row } of other
    ? inRows(job, other, layout.pieceShape(bits), units)
    : [{ reading: other, units }]) {
    const checks = mapAhead(layout.piecesOf(row, bits), job.crew.width, async ({ unit, chunks }): Promise<Findings> => {
      const findings = await job.crew.run("checkPiece", {
        address: folder.address,
        format,
        scale,
        chunks,
        required: requiredIn(unit),
        against,
      });
      job.progress(what, (done += volumeOf(sizeOf(chunks))), total);
      return findings;
    });
    for await (const findings of checks) {
      found += findings.found;
      if (findings.problem) report(findings.problem);
    }
  }
  return { key: scale.key, chunks: total, found };
}

/** A chunk that is listed in the wrong shard would otherwise pass for an absent one. */
async function indexProblem(
  { folder, content }: PrecomputedTarget,
  scale: ScaleInfo,
  { file }: Unit,
): Promise<string | undefined> {
  const { shards, grid } = new ScaleReader(folder, content, scale);
  if (!shards || !(await folder.status(`${scale.key}/${file}`))) return undefined;
  try {
    for await (const { id } of shards.entriesOf(file))
      if (!grid.chunkOf(id)) return `shard ${scale.key}/${file} has a chunk ${id}, which lies outside the volume`;
    return undefined;
  } catch (error) {
    if (error instanceof KnownError) return error.message;
    throw error;
  }
}
