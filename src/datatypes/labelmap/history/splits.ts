import { flatten } from "../../../concurrency.js";
import { versionAt } from "../../../versions/dag.js";
import type { EditAction, Volume } from "../volume.js";
import { readArchivedSplits } from "./archive.js";
import { cutsIn, type Label } from "./edits.js";

/** For this version and then each ancestor that split any: its UUID, and a list of [mutation id, old, remain, split]. */
export async function readSupervoxelSplits({ at, view }: Volume): Promise<(string | Label[][])[]> {
  const actions = new Set<EditAction>(["split-supervoxel", "split"]);
  const answer: (string | Label[][])[] = [];
  for (const version of view.ancestry.versions()) {
    const records = await flatten(at.log.records({ version, instance: at.instance.id, actions }));
    const own = records.flatMap((record) =>
      cutsIn(record).map(({ old, remain, split }) => [record.mutationId, old, remain, split]),
    );
    const splits = [...(await readArchivedSplits(view, version)), ...own];
    if (splits.length > 0) answer.push(versionAt(at.snapshot.state, version).uuid, splits);
  }
  return answer;
}
