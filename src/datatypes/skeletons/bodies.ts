// Whether a skeleton still stands for its body. That is worked out when it is asked, so a labelmap's edits cost no more.
import type { IndexHead } from "../../formats/stored/index-page.js";
import type { View } from "../../versions/log/view.js";
import { InstanceVersion } from "../../versions/instance-version.js";
import type { NamedVersion } from "../../versions/repo.js";
import { BodyEdits } from "../labelmap/history/edits.js";
import { readHeads } from "../labelmap/index/pages.js";
import type { LabelmapSettings } from "../labelmap/settings.js";
import { followersIn, leaderIn } from "../syncs.js";
import type { Listed } from "./reads.js";
import type { Skeletons } from "./settings.js";

export interface Judged extends Listed {
  /** Left out if there is no labelmap to tell. */
  readonly stale?: boolean;
  readonly reason?: "changed" | "gone";
}

/**
 * It is compared for equality, since a merge of versions can bring an edit that is older than the skeleton.
 * An index that was posted may name no edit, so the size counts too.
 */
function stateOfBody(head: IndexHead | undefined): string | undefined {
  return head && `${head.lastEdit.mutationId}:${head.size}`;
}

export async function statesOfBodies(labelmap: View, ids: readonly bigint[]): Promise<(string | undefined)[]> {
  return (await readHeads(labelmap, ids)).map(stateOfBody);
}

/** The first that is synced to a labelmap, if any is. */
export function skeletonsOf(named: NamedVersion, labelmap: InstanceVersion): Skeletons | undefined {
  const follower = followersIn(named.snapshot.state, labelmap.instance).find(
    ({ typeName }) => typeName === "skeletons",
  );
  return follower && (new InstanceVersion(named, follower, labelmap.caller) as Skeletons);
}

/** The labelmap is read at the version that was `named`, even if the skeletons are unversioned. */
export async function judgeSkeletons(at: Skeletons, named: NamedVersion, listed: readonly Listed[]): Promise<Judged[]> {
  const labelmap = leaderIn<LabelmapSettings>(named.snapshot.state, at.instance);
  if (!labelmap?.settings.indexed) return [...listed];
  const { view, log } = new InstanceVersion(named, labelmap, at.caller);
  const edits = new BodyEdits(view, log);
  const hasChanged = async (
    { id, mutationId, bodyState, madeAt = Infinity }: Listed,
    head: IndexHead,
  ): Promise<boolean> => {
    const lastEdit = Number(head.lastEdit.mutationId);
    if (bodyState ? bodyState !== stateOfBody(head) : lastEdit > mutationId) return true;
    // The file may have been outdated when it came. Its id may be another server's, so loading the voxels does not count.
    return lastEdit > madeAt && (await edits.since(id, madeAt)).length > 0;
  };
  const heads = await readHeads(
    view,
    listed.map(({ id }) => id),
  );
  const judged: Judged[] = [];
  for (const [index, skeleton] of listed.entries()) {
    const head = heads[index];
    const reason = !head ? "gone" : (await hasChanged(skeleton, head)) ? "changed" : undefined;
    judged.push({ ...skeleton, stale: reason !== undefined, reason });
  }
  return judged;
}
