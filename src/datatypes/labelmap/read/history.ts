// What the log says of how bodies and supervoxels came to be.
import { flatten } from "../../../concurrency.js";
import { versionAt } from "../../../versions/dag.js";
import type { Fields, LogRecord } from "../../../versions/log/records.js";
import type { Version } from "../../../versions/repo-state.js";
import { EDIT_ACTIONS, type EditAction, type Volume } from "../volume.js";

type Label = number | bigint;

/** The bodies that an edit took from, and those that exist after it and that it changed. */
function bodiesIn({ action, fields }: LogRecord): { before: Label[]; after: Label[] } {
  const { Target, OrigLabel, CleavedLabel, NewLabel, Body } = fields as Record<string, Label>;
  switch (action as EditAction) {
    case "merge":
      return { before: [Target, ...(fields.Labels as Label[])], after: [Target] };
    case "cleave":
      return { before: [OrigLabel], after: [OrigLabel, CleavedLabel] };
    case "renumber":
      return { before: [OrigLabel], after: [NewLabel] };
    case "split":
    case "splitcoarse":
      return { before: [Target], after: [Target, NewLabel] };
    case "split-supervoxel":
      return { before: [Body], after: [Body] };
  }
}

/** The edits in these versions that made the body what it is in the last of them, oldest first. */
export async function readHistory({ at }: Volume, body: bigint, versions: readonly Version[]): Promise<Fields[]> {
  const actions = new Set<string>(EDIT_ACTIONS);
  // Going back in time, the ids that then held what went into the body.
  const sources = new Set([body]);
  const edits: Fields[] = [];
  for (const version of versions.toReversed())
    for await (const records of at.log.records({
      version: version.id,
      instance: at.instance.id,
      actions,
      reverse: true,
    }))
      for (const record of records) {
        const { before, after } = bodiesIn(record);
        if (!after.some((label) => sources.has(BigInt(label)))) continue;
        for (const label of after) sources.delete(BigInt(label));
        for (const label of before) sources.add(BigInt(label));
        edits.push({ Action: record.action, ...record.fields, MutationID: record.mutationId, UUID: version.uuid });
      }
  return edits.reverse();
}

/** For this version and then each ancestor that split any: its UUID, and a list of [mutation id, old, remain, split]. */
export async function readSupervoxelSplits({ at, view }: Volume): Promise<(string | Label[][])[]> {
  const actions = new Set<EditAction>(["split-supervoxel", "split"]);
  const answer: (string | Label[][])[] = [];
  for (const version of view.ancestry.versions()) {
    const records = await flatten(at.log.records({ version, instance: at.instance.id, actions }));
    if (records.length > 0) answer.push(versionAt(at.snapshot.state, version).uuid, records.flatMap(splitsIn));
  }
  return answer;
}

function splitsIn({ action, mutationId, fields }: LogRecord): Label[][] {
  if (action === "split-supervoxel") {
    const { Supervoxel, RemainSupervoxel, SplitSupervoxel } = fields as Record<string, Label>;
    return [[mutationId, Supervoxel, RemainSupervoxel, SplitSupervoxel]];
  }
  const splits = Object.entries((fields.SVSplits ?? {}) as Record<string, { Split: Label; Remain: Label }>);
  return splits.map(([old, { Split, Remain }]) => [mutationId, BigInt(old), Remain, Split]);
}
