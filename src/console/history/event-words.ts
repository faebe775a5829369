// The log's events in plain words.
import type { RepoEvent } from "../../client/events.js";
import { BODY_FIELDS } from "../../formats/labels/edit-fields.js";
import { counted, countText, shortUuid, timeText } from "../ui/words.js";

/** Text, and the bodies that it names. */
export type Words = readonly (string | bigint)[];

const BODIES_NAMED = 4;

export function labelsIn(field: unknown): bigint[] {
  return ([field ?? []].flat() as (number | bigint)[]).map(BigInt);
}

/** Takes a time as Go prints it, which not every browser reads, or as ISO 8601. */
export function whenText(timestamp: string | undefined): string {
  return timestamp ? timeText(timestamp.replace(/^(\S+) (\S+) ([+-]\d\d)(\d\d).*/, "$1T$2$3:$4")) : "";
}

export function actionOf({ Action }: RepoEvent): string {
  return Action.replace(/-complete$/, "");
}

/** The bodies that an edit took from, and those that it left. Undefined for any other event. */
export function bodiesIn(event: RepoEvent): { before: bigint[]; after: bigint[] } | undefined {
  const action = actionOf(event);
  if (!Object.hasOwn(BODY_FIELDS, action)) return undefined;
  const { before, after } = BODY_FIELDS[action as keyof typeof BODY_FIELDS];
  const named = (names: readonly string[]): bigint[] => names.flatMap((name) => labelsIn(event[name]));
  return { before: named(before), after: named(after) };
}

export function wordsOf(event: RepoEvent): Words {
  const text = (name: string): string => String((event[name] as string | number | undefined) ?? "");
  const body = (name: string): bigint => labelsIn(event[name])[0] ?? 0n;
  const length = (name: string): number =>
    (event.Lengths as Record<string, number> | undefined)?.[name] ?? labelsIn(event[name]).length;
  const many = (name: string, noun: string, plural?: string): string => counted(Number(event[name]), noun, plural);
  const note = event.Note ? `: “${text("Note")}”` : "";

  switch (actionOf(event)) {
    case "merge": {
      const named = labelsIn(event.Labels).slice(0, BODIES_NAMED);
      const others = length("Labels") - named.length;
      const list = named.flatMap((label) => [", ", label]).slice(1);
      return ["Merged ", ...list, others > 0 ? ` and ${countText(others)} more into ` : " into ", body("Target")];
    }
    case "cleave":
      return [
        "Cleaved ",
        body("CleavedLabel"),
        ` (${counted(length("CleavedSupervoxels"), "supervoxel")}) from `,
        body("OrigLabel"),
      ];
    case "renumber":
      return ["Renumbered ", body("OrigLabel"), " as ", body("NewLabel")];
    case "split":
    case "splitcoarse":
      return ["Split ", body("NewLabel"), " from ", body("Target")];
    case "split-supervoxel":
      return [`Cut supervoxel ${text("Supervoxel")} of `, body("Body"), " in two"];
    case "post-blocks":
      return [`Stored ${many("Blocks", "block")}${event.Scale ? ` at scale ${text("Scale")}` : ""}`];
    case "post-mappings":
      return [`Assigned ${many("Mappings", "supervoxel")} to bodies`];
    case "post-indices":
      return [`Stored ${many("Indices", "index", "indices")}`];
    case "repair": {
      const [indices, blocks] = [counted(length("Bodies"), "index", "indices"), many("Blocks", "block")];
      return [`Repaired what follows from the voxels, with ${indices} and ${blocks} of lower scales`];
    }
    case "repair-maxlabel":
      return [`Set the maximum label from ${text("OldMaxLabel")} to ${text("MaxLabel")}`];
    case "postkv":
      return [`Wrote the key “${text("Key")}”`];
    case "delete":
      return [`Deleted the key “${text("Key")}”`];
    case "postneuronjson":
      return [`Annotated body ${text("Key")}`];
    case "ingestneuronjson":
      return [`Annotated ${many("Keys", "body", "bodies")}`];
    case "deleteneuronjson":
      return [`Deleted the annotation of body ${text("Key")}`];
    case "post-skeleton":
      return [`Stored skeleton ${text("ID")}, of ${many("Nodes", "node")}`];
    case "delete-skeleton":
      return [`Deleted skeleton ${text("ID")}`];
    case "newinstance":
      return [`Made the ${text("Typename")} “${text("Dataname")}”`];
    case "commit":
      return [`Committed${note}`];
    case "nodenote":
      return [`Changed the note${note}`];
    case "newversion":
      return [`Began version ${shortUuid(text("Child"))}${note}`];
    case "branch":
      return [`Began the branch “${text("Branch")}”${note}`];
    case "tag":
      return [`Tagged a version as “${text("Tag")}”`];
    case "merge-versions":
      return [`Merged the versions ${(event.Parents as string[]).map(shortUuid).join(" and ")}${note}`];
    case "restore":
      return [`Restored from a backup that ended with mutation ${text("LastMutationID")}`];
    default:
      return [PLAIN.get(event.Action) ?? event.Action];
  }
}

/** The actions whose fields add nothing. */
const PLAIN = new Map([
  ["element-post", "Stored points"],
  ["blocks-post", "Stored blocks of points"],
  ["element-delete", "Deleted a point"],
  ["element-move", "Moved a point"],
  ["reload", "Worked out what it derives from others"],
  ["post-info", "Changed the settings"],
  ["post-tags", "Changed the tags"],
  ["post-sync", "Changed what it follows"],
  ["post-extents", "Set the extents"],
  ["post-maxlabel", "Raised the highest label"],
  ["post-nextlabel", "Reserved new labels"],
  ["setnextlabel", "Set the next label"],
  ["post-blob", "Stored a blob"],
  ["post-streamlines", "Stored streamlines"],
  ["nodelog", "Added to the version's log"],
  ["repolog", "Added to the repo's log"],
  ["repoinfo", "Changed the repo's name or description"],
]);
