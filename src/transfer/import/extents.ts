import { extentsIn } from "../../client/instance.js";
import { alignedAround, pointOf, sameBox, unionOf, type Box } from "../../formats/geometry.js";
import type { Cubes } from "./cubes.js";
import type { Journal } from "./journal.js";
import { patiently, type Target } from "./target.js";

/** Makes the extents reach to the source's edges, also where those are blank and so are never sent, and no further. */
export async function settleExtents(target: Target, { extentsBefore }: Journal, cubes: Cubes): Promise<void> {
  const now = extentsIn(await target.info());
  const [exact, aligned] = [unionOf(extentsBefore ?? cubes.box, cubes.box), alignedAround(cubes.box, cubes.blockSize)];
  const wide = unionOf(now ?? exact, exact);
  // DVID widens them to whole blocks.
  const trimmed = (side: keyof Box): Box["min"] =>
    pointOf((axis) => (target.isDvid && wide[side][axis] === aligned[side][axis] ? exact : wide)[side][axis]);
  const wanted = { min: trimmed("min"), max: trimmed("max") };
  if (!now || !sameBox(now, wanted)) await patiently(() => target.volume.setExtents(wanted));
}
