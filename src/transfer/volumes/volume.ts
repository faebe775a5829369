// A precomputed volume that exists, and its scales as people name them.
import { InvalidInputError, quote } from "../../errors.js";
import type { Folder } from "../../files/folders/folder.js";
import { readVolumeInfo } from "../../files/precomputed/scale-reader.js";
import type { ScaleInfo, VolumeInfo } from "../../formats/precomputed/volume-info.js";
import { recordedScales } from "./writing/scale-record.js";

export async function requireVolume(folder: Folder): Promise<VolumeInfo> {
  const info = await readVolumeInfo(folder);
  if (info) return info;
  const isBegun = (await recordedScales(folder).catch(() => [])).length > 0;
  throw new InvalidInputError(
    `${JSON.stringify(folder.address)} has no file named info, so it is not a precomputed volume` +
      (isBegun && !(await folder.status("zarr.json")) ? "; the job that began it has not finished" : ""),
  );
}

/** By its key, or by its number from 0. */
export function scaleNamed(scales: readonly ScaleInfo[], name: string): ScaleInfo {
  const scale = scales.find(({ key }) => key === name) ?? (/^\d+$/.test(name) ? scales.at(Number(name)) : undefined);
  if (scale) return scale;
  throw new InvalidInputError(
    `there is no scale ${quote(name)}; there are ${scales.map(({ key }, at) => `${at} (${key})`).join(", ")}`,
  );
}
