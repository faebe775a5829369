// The bodies that differ between two states. The manifests name the candidates, so it costs what was written in between.
import { slicesOf } from "../../../collections.js";
import { asBuffer } from "../../../formats/bytes.js";
import { occupiedRows, tidyRows, withSurface } from "../../../formats/labels/count-rows.js";
import { decodeRows, type IndexHead } from "../../../formats/stored/index-page.js";
import { INSTANCE_PREFIX_LENGTH, instancePrefix, Space } from "../../../versions/keys.js";
import { canSee } from "../../../versions/log/revisions.js";
import type { Log } from "../../../versions/log/records.js";
import type { View } from "../../../versions/log/view.js";
import { readHeads, readIndex } from "../index/pages.js";
import { bodyOfHeadKey, INDEX_HEADS } from "../keys.js";

/** Each list is in ascending order. */
export type Changes = Record<"created" | "changed" | "removed", bigint[]>;

async function bodiesWrittenBetween(log: Log, views: readonly [View, View]): Promise<BigUint64Array> {
  const { repoId, instanceId: instance } = views[0];
  const prefix = instancePrefix(Space.Head, repoId, instance) + INDEX_HEADS;
  const bodies = new Set<bigint>();
  for (const version of new Set(views.flatMap(({ ancestry }) => ancestry.versions()))) {
    const after = Math.min(...views.map((view) => (view.ancestry.includes(version) ? view.mutationId : 0)));
    for await (const ids of log.mutationIds({ version, instance, after }))
      for (const some of slicesOf(
        ids.filter((id) => views.some((view) => canSee(view, version, id))),
        64,
      ))
        for (const { keys } of await log.manifests(some))
          for (const key of keys)
            if (key.startsWith(prefix)) bodies.add(bodyOfHeadKey(key.slice(INSTANCE_PREFIX_LENGTH)));
  }
  return BigUint64Array.from(bodies).sort();
}

/** Bytes that two indices share just if they give the same voxels to the same supervoxels and blocks. */
export async function contentOf(view: View, body: bigint, head: IndexHead): Promise<Buffer> {
  return asBuffer(withSurface(tidyRows(occupiedRows(decodeRows((await readIndex(view, body, head)).pages))), 0));
}

/** A body has changed if its supervoxels, or their voxels in any block, have. `log` reaches as far as either view. */
export async function readChanges(log: Log, earlier: View, later: View): Promise<Changes> {
  const changes: Changes = { created: [], changed: [], removed: [] };
  for (const bodies of slicesOf(await bodiesWrittenBetween(log, [earlier, later]), 1000)) {
    const [oldHeads, newHeads] = await Promise.all([readHeads(earlier, bodies), readHeads(later, bodies)]);
    for (const [index, body] of bodies.entries()) {
      const [was, is] = [oldHeads[index], newHeads[index]];
      if (was && is) {
        const same =
          was.size === is.size && (await contentOf(earlier, body, was)).equals(await contentOf(later, body, is));
        if (!same) changes.changed.push(body);
      } else if (was ?? is) changes[was ? "removed" : "created"].push(body);
    }
  }
  return changes;
}
