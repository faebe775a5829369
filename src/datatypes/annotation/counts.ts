import { withPrefix } from "../../storage/ordered-store.js";
import { readUint64 } from "../../versions/keys.js";
import type { View } from "../../versions/log/view.js";
import type { Build } from "./builds.js";
import { KINDS } from "./element.js";
import { IndexKeys } from "./keys.js";
import { SupervoxelPoints } from "./supervoxel-points.js";

/** For each body with points, how many it has of each of the `KINDS`. Undefined if there are more than `most` in all. */
export async function countPoints(view: View, build: Build, most: number): Promise<Map<bigint, number[]> | undefined> {
  const keys = new IndexKeys(build.id);
  const counts = new Map<bigint, number[]>();
  let total = 0;
  for await (const batch of view.scan(withPrefix(keys.supervoxels)))
    for (const { key, value } of batch) {
      const held = new SupervoxelPoints(keys, readUint64(key, key.length - 8), value);
      const own = counts.get(held.body) ?? KINDS.map(() => 0);
      counts.set(held.body, own);
      for await (const sites of held.sites(view)) {
        if ((total += sites.length) > most) return undefined;
        for (const { kind } of sites) own[kind]++;
      }
    }
  return counts;
}
