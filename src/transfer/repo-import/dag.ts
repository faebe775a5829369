// The source's versions.
import type { RepoInfo, VersionInfo } from "../../client/answers.js";
import type { Run } from "./comparison.js";
import { unlessRefused } from "./peer.js";
import type { Report } from "./report.js";

/** As POST /api/import/UUID/version takes it. */
export interface SourceVersion {
  readonly uuid: string;
  readonly parents: readonly string[];
  readonly branch: string;
  readonly committed: boolean;
  readonly note: string;
  readonly log: readonly string[];
  readonly created: string;
  readonly updated: string;
}

/** Go gives null for an empty list. */
const listed = <T>(list: readonly T[] | null): readonly T[] => list ?? [];

/** Parents come before their children. */
export function versionsIn({ DAG }: RepoInfo): SourceVersion[] {
  const nodes = Object.values(DAG.Nodes).sort((a, b) => a.VersionID - b.VersionID);
  const uuids = new Map(nodes.map(({ VersionID, UUID }) => [VersionID, UUID]));
  return nodes.map((node: VersionInfo) => ({
    uuid: node.UUID,
    parents: [...new Set(listed(node.Parents))].map((parent) => uuids.get(parent) ?? ""),
    branch: node.Branch,
    committed: node.Locked,
    note: node.Note,
    log: listed(node.Log),
    created: node.Created,
    updated: node.Updated,
  }));
}

/** A merge that DVID has refused can leave a node with no parent, and hiding a branch can leave its descendants so. */
export function reachableIn(repo: RepoInfo, report: Report): SourceVersion[] {
  const reached = new Map<string, SourceVersion>();
  for (const version of versionsIn(repo)) {
    const { uuid, parents } = version;
    if (uuid === repo.Root || (parents.length > 0 && parents.every((parent) => reached.get(parent)?.committed)))
      reached.set(uuid, version);
    else
      report.leftBehind.push({ version: uuid, what: "it does not descend from the root through committed versions" });
  }
  return [...reached.values()];
}

/** DVID lets a later tag take the name of an earlier one, even in another repo, and cannot find one that begins another. */
export async function shadowedTags({ source, root }: Run, versions: readonly SourceVersion[]): Promise<Set<string>> {
  const shadowed = new Set<string>();
  for (const { uuid } of versions.filter((version) => version.branch === `tag-${version.uuid}`)) {
    const repo = await unlessRefused(source.json<RepoInfo>(["repo", uuid, "info"]));
    if (repo?.Root !== root) shadowed.add(uuid);
  }
  return shadowed;
}

/** The versions that some of the parents are or descend from, and others not. */
export function mergedBy({ parents }: SourceVersion, all: readonly SourceVersion[]): string[] {
  if (parents.length < 2) return [];
  const lines = parents.map((parent) => {
    const line = new Set([parent]);
    for (const version of all.toReversed())
      if (line.has(version.uuid)) for (const earlier of version.parents) line.add(earlier);
    return line;
  });
  return all.map(({ uuid }) => uuid).filter((uuid) => new Set(lines.map((line) => line.has(uuid))).size > 1);
}

/** The fields in which the target's version is not as the source's. It may have more lines in its log. */
export function differingFields(theirs: SourceVersion, ours: SourceVersion): string[] {
  const same = {
    parents: theirs.parents.join() === ours.parents.join(),
    branch: theirs.branch === ours.branch,
    committed: theirs.committed === ours.committed,
    note: theirs.note === ours.note,
    log: theirs.log.every((line, index) => line === ours.log[index]),
    created: Date.parse(theirs.created) === Date.parse(ours.created),
  };
  return Object.entries(same).flatMap(([field, isSame]) => (isSame ? [] : [field]));
}
