// Two branches inherit a fault, and each is repaired. That is no reason to refuse their merge.
import { decodeIndexHead } from "../../../formats/stored/index-page.js";
import { sameValue } from "../../../storage/ordered-store.js";
import { versionAt } from "../../../versions/dag.js";
import { logOf } from "../../../versions/log/view.js";
import type { InstanceMerge } from "../../../versions/version-merge.js";
import { labelsIn } from "../history/edits.js";
import { contentOf } from "../history/changes.js";
import { bodyOfHeadKey, INDEX_HEADS } from "../keys.js";

/** The bodies that several sides have changed, but for those that repairs have left alike, so that any side's rows will do. */
export async function contestedBodies({ contested, merged, repo, snapshot }: InstanceMerge): Promise<bigint[]> {
  /** By mutation, the bodies whose indices it wrote whole, or undefined if it is no repair. */
  const repairs = new Map<number, Set<bigint> | undefined>();
  const bodies: bigint[] = [];
  for (const { key, revisions } of contested.filter((rivals) => rivals.key.startsWith(INDEX_HEADS))) {
    const body = bodyOfHeadKey(key);
    for (const { mutationId } of revisions.filter((revision) => !repairs.has(revision.mutationId))) {
      const record = await logOf(snapshot).record(mutationId);
      repairs.set(mutationId, record?.action === "repair" ? new Set(labelsIn(record.fields.Bodies)) : undefined);
    }
    const rebuilt = revisions.map(({ mutationId }) => repairs.get(mutationId)?.has(body));
    const contents: (Buffer | undefined)[] = [];
    for (const { value, version } of rebuilt.includes(undefined) ? [] : revisions) {
      const view = merged.from({ ancestry: repo.ancestryOf(versionAt(snapshot.state, version)) });
      contents.push(value && rebuilt.every(Boolean) ? await contentOf(view, body, decodeIndexHead(value)) : value);
    }
    if (contents.length === 0 || !contents.every((content) => sameValue(content, contents[0]))) bodies.push(body);
  }
  return bodies;
}
