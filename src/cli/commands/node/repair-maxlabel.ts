import type { MaxLabelReport } from "../../../client/verification.js";
import { quoted, type Command, type Invocation, type Result } from "../../command.js";
import { labelmapOf } from "./node-labels.js";
import { showingProgress } from "../verify.js";

function linesOf({ Versions, Repo, MutationID }: MaxLabelReport): string[] {
  const outcome = ({ Stored, Recomputed }: MaxLabelReport["Repo"]): string => {
    if (!Repo.Recomputed) return `${Stored}, and no version holds a label, so it stays`;
    if (Stored === Recomputed) return `${Stored} matches recomputed value`;
    return `${Stored}, ${MutationID ? "set" : "would set"} to recomputed ${Recomputed}`;
  };
  return [
    ...Versions.map((version) => `  version ${version.UUID}: stored max ${outcome(version)}`),
    `  repo-wide max: stored ${outcome(Repo)}`,
  ];
}

async function repairMaxLabel(invocation: Invocation): Promise<Result> {
  const [{ commit }, { terminal }] = [invocation.flags, invocation];
  const labelmap = await labelmapOf(invocation, "repair-maxlabel");
  const report = await labelmap.repairMaxLabel({ commit, onProgress: showingProgress(terminal) });
  const heading = `repair-maxlabel (${commit ? "commit" : "dry-run"}) for data ${quoted(labelmap.name)}:`;
  const ending = commit ? [] : ["Nothing was changed. Add --commit to store the recomputed labels."];
  return { text: [heading, ...linesOf(report), ...ending].join("\n"), json: report };
}

export const repairMaxLabelCommand: Command = {
  name: "repair-maxlabel",
  summary: "Recomputes the maximum label of every version, and the label that new ones follow.",
  details: "It changes nothing without --commit. Unlike verify --repair, it also lowers them.",
  flags: ["commit"],
  example: "dvid node 3f8c segmentation repair-maxlabel",
  run: repairMaxLabel,
};
