// Which voxels of an archive tracing looks at. See docs/sisf.md.
import { InvalidInputError } from "../../errors.js";
import { boxAtScale } from "../../files/sisf/archive.js";
import {
  boundsOf,
  contains,
  overlapOf,
  sameBox,
  sizeOf,
  volumeOf,
  widened,
  type Box,
  type Point,
} from "../../formats/geometry.js";
import { refuseAbove } from "../../limits.js";
import { MEAN_SHIFT_REACH } from "../../voxels/tracing/mean-shift.js";
import type { Path } from "../../voxels/tracing/path.js";
import type { SisfLayer } from "./image.js";
import { SISF_LIMITS } from "./limits.js";

/** Around the box of the two ends. The least is the CDN's. */
const MARGINS = { least: 5, tried: [24, 72, 216] };

/** With `inPlane`, the path stays in the slice of its ends. */
export async function trace(
  layer: SisfLayer,
  ends: readonly [Point, Point],
  inPlane: boolean,
): Promise<readonly Point[]> {
  const [{ min, max }, z] = [imageAround(layer, ends), ends[0][2]];
  if (inPlane && ends[1][2] !== z) throw new InvalidInputError("with is_soma, both points have to have the same z");
  const whole: Box = inPlane ? { min: [min[0], min[1], z], max: [max[0], max[1], z] } : { min, max };
  const regionAt = (margin: number): Box => overlapOf(widened(boundsOf(ends), margin), whole) as Box;
  const voxelsAt = (margin: number): number => volumeOf(sizeOf(regionAt(margin)));
  const { voxelsInTrace, samplesInTrace, voxelsVisited: most } = SISF_LIMITS;
  const room = Math.min(voxelsInTrace, Math.floor(samplesInTrace / layer.dataset.channels));
  refuseAbove(room, voxelsAt(MARGINS.least), "voxels in the box around the two points");

  let [path, searched]: [Path?, Box?] = [];
  for (let margin of MARGINS.tried) {
    while (voxelsAt(margin) > room) margin--;
    const region = regionAt(margin);
    if (searched && sameBox(searched, region)) break;
    const voxels = await layer.read(1, (searched = region));
    const found = await layer.workers.run("tracePath", { voxels, ends, most }, [voxels.bytes.buffer]);
    path = found ?? path;
    if (!found?.crossesGap) break;
  }
  if (path) return path.points;
  throw new InvalidInputError(`no path was found among ${most.toLocaleString("en-US")} voxels; choose nearer points`);
}

export async function shift(layer: SisfLayer, point: Point): Promise<Point> {
  const region = overlapOf(widened(boundsOf([point]), MEAN_SHIFT_REACH), imageAround(layer, [point])) as Box;
  const voxels = await layer.read(1, region);
  return layer.workers.run("shiftToMean", { voxels, point }, [voxels.bytes.buffer]);
}

/** Refuses a point that lies outside it. */
function imageAround({ dataset }: SisfLayer, points: readonly Point[]): Box {
  const whole = boxAtScale(dataset, 1);
  const stray = points.find((point) => !contains(whole, point));
  if (!stray) return whole;
  throw new InvalidInputError(`the point ${stray.join()} is out of bounds: the image is ${dataset.size.join(" x ")}`);
}
