// Deletes a precomputed volume, a scale or a box. It touches only files that are named as a volume's own.
import { crc32 } from "@node-rs/crc32";
import { forEachAhead } from "../../concurrency.js";
import type { Folder } from "../../files/folders/folder.js";
import { readVolumeInfo } from "../../files/precomputed/scale-reader.js";
import { describeBox, type Box } from "../../formats/geometry.js";
import {
  encodeVolumeInfo,
  isChunkFile,
  type ScaleInfo,
  type VolumeInfo,
} from "../../formats/precomputed/volume-info.js";
import type { Job } from "../engine/job.js";
import { RECORDS } from "../engine/records.js";
import { WRITES_AT_ONCE } from "./writing/chunk-files.js";
import { boundsByScale, deleteBox } from "./delete-box.js";
import { PrecomputedTarget } from "./writing/precomputed-target.js";
import { hasChunks, recordDeletions, recordedScales, removeScaleRecord } from "./writing/scale-record.js";
import { checkKey } from "./writing/shape.js";
import { requireVolume, scaleNamed } from "./volume.js";

const OWN_RECORD = /^(source|levels-[-\d]+)\.json$/;

export interface DeleteRequest {
  readonly folder: Folder;
  readonly scale?: string;
  readonly bounds?: Box;
}

export interface Deletion {
  /** In words. */
  readonly what: string;
  readonly keys: readonly string[];
  run(job: Job): Promise<void>;
}

/** Nothing is deleted yet. The scales of a job that has not finished can be deleted too. */
export async function planDeletion({ folder, scale: name, bounds }: DeleteRequest): Promise<Deletion> {
  const [info, shown] = [await readVolumeInfo(folder), JSON.stringify(folder.address)];
  const listed = info?.scales ?? [];
  const begun = (await recordedScales(folder)).filter(({ key }) => !listed.some((scale) => scale.key === key));
  if (!info && (bounds || begun.length === 0 || (await folder.status(`${begun[0].key}/zarr.json`))))
    await requireVolume(folder);
  const all = bounds ? listed : [...listed, ...begun];
  const scales = name === undefined ? all : [scaleNamed(all, name)];
  const [keys, which] = [scales.map(({ key }) => key), name === undefined ? "every scale" : `scale ${scales[0].key}`];
  scales.forEach(checkKey);
  if (!bounds) return { what: `${which} of ${shown}`, keys, run: (job) => deleteScales(job, folder, scales) };

  const target = PrecomputedTarget.of(folder, info as VolumeInfo);
  const boxes = boundsByScale(target, scales, bounds);
  return {
    what: `the voxels ${describeBox(bounds)} in ${which} of ${shown}`,
    keys,
    async run(job) {
      for (const [scale, box] of boxes) await deleteBox(job, target, scale, box);
    },
  };
}

/** What names a scale goes last, so that a run that is cut short can be repeated. */
async function deleteScales(job: Job, folder: Folder, scales: readonly ScaleInfo[]): Promise<void> {
  for (const scale of scales) {
    await recordDeletions(folder, scale);
    await deleteChunks(job, folder, scale.key);
  }
  for (const { key } of scales) if (await hasChunks(folder, key)) return;
  for (const { key } of scales) {
    await folder.removeDrafts(key);
    await removeScaleRecord(folder, key);
  }
  const info = await readVolumeInfo(folder);
  const left = info?.scales.filter(({ key }) => !scales.some((scale) => scale.key === key)) ?? [];
  if (info && left.length > 0) return folder.write("info", encodeVolumeInfo({ ...info, scales: left }));
  if ((await recordedScales(folder)).length === 0) {
    await folder.removeDrafts(RECORDS);
    for (const name of await namesIn(folder, RECORDS))
      if (OWN_RECORD.test(name)) await folder.remove(`${RECORDS}/${name}`);
  }
  for (const name of ["provenance", "info"]) await folder.remove(name);
  const others = await namesIn(folder, "");
  if (others.length > 0) job.warn(`what is not a part of the voxels is left: ${others.slice(0, 10).join(", ")}`);
}

async function namesIn(folder: Folder, subfolder: string): Promise<string[]> {
  const names: string[] = [];
  for await (const { name } of folder.list(subfolder)) names.push(name);
  return names;
}

/** Files go while the folder is listed, so a part knows its own by their names and not by their order. */
async function deleteChunks(job: Job, folder: Folder, key: string): Promise<void> {
  async function* ours(): AsyncGenerator<string> {
    for await (const { name, isFolder } of folder.list(key))
      if (!isFolder && isChunkFile(name) && crc32(name) % job.part.count === job.part.index) yield `${key}/${name}`;
  }
  let [done, total] = [0, 0];
  for (const counting = ours(); !(await counting.next()).done;) total++;
  const what = `files deleted of scale ${key}`;
  job.progress(what, 0, total);
  await forEachAhead(ours(), WRITES_AT_ONCE, async (file) => {
    await folder.remove(file);
    job.progress(what, ++done, total);
  });
}
