import { readRegion, roiNamed, type Region } from "../datatypes/roi/region.js";
import { voxelsOfBlocks, type Box } from "../formats/geometry.js";
import type { Call } from "./call.js";

/** Takes `NAME`, at the request's version, or `NAME,UUID`, which may be in another repo. */
export async function regionNamed(call: Call, spec: string, voxels?: Box): Promise<Region> {
  const [name, uuid = ""] = spec.split(/,(?=[^,]*$)/);
  // The request has caught up only with the repo in its path.
  if (uuid) await call.services.catalog.refresh(uuid);
  const roi = roiNamed(uuid ? await call.scope.find(uuid) : call.named(), name, call.caller);
  return readRegion(roi.view, roi.instance.settings, voxels);
}

/** The region that `?roi=` names, if it names one. */
export async function regionIn(call: Call, voxels?: Box): Promise<Region | undefined> {
  const spec = call.query.text("roi");
  return spec === undefined ? undefined : regionNamed(call, spec, voxels);
}

/** As `regionIn`, for a box of a lower scale. */
export function regionAtScale(call: Call, box: Box, scale: number): Promise<Region | undefined> {
  return regionIn(call, voxelsOfBlocks(box, [2 ** scale, 2 ** scale, 2 ** scale]));
}
