import type { RepoInfo, VersionInfo } from "../../client/answers.js";

/** A version and its ancestors, newest first. */
export function ancestryOf({ DAG }: RepoInfo, node: VersionInfo): VersionInfo[] {
  const wanted = new Set([node.VersionID]);
  return Object.values(DAG.Nodes)
    .sort((a, b) => b.VersionID - a.VersionID)
    .filter(({ VersionID, Parents }) => {
      if (!wanted.has(VersionID)) return false;
      for (const parent of Parents) wanted.add(parent);
      return true;
    });
}
