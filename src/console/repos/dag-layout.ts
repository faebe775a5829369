// The DAG as rows, newest first, with each line of descent in a lane.
import type { RepoInfo, VersionInfo } from "../../client/answers.js";
import { groupBy } from "../../collections.js";

export interface Entry {
  readonly node: VersionInfo;
  readonly tags: readonly string[];
  /** Whether it is the newest of its branch. */
  readonly isTip: boolean;
}

export interface Spot {
  readonly row: number;
  readonly lane: number;
}

export interface Edge {
  readonly child: Spot;
  readonly parent: Spot;
  /** Where it runs past the rows between them. No version lies there. */
  readonly lane: number;
  readonly branch: string;
}

export interface Layout {
  /** One for each version. */
  readonly spots: readonly Spot[];
  readonly edges: readonly Edge[];
  readonly lanes: number;
}

export function isTag({ UUID, Branch }: VersionInfo): boolean {
  return Branch === `tag-${UUID}`;
}

/** Newest first. A tag is stored as a child, but is shown on the version that it names unless others descend from it. */
export function entriesOf({ DAG }: RepoInfo): Entry[] {
  const nodes = Object.values(DAG.Nodes).sort((a, b) => a.VersionID - b.VersionID);
  const tips = new Map(nodes.map((node) => [node.Branch, node]));
  const tags = groupBy(nodes.filter(isTag), ({ Parents }) => Parents[0]);
  return nodes
    .filter((node) => !isTag(node) || node.Children.length > 0)
    .map((node) => ({
      node,
      tags: (tags.get(node.VersionID) ?? []).map(({ UUID }) => UUID),
      isTip: tips.get(node.Branch) === node,
    }))
    .reverse();
}

/** Takes children before their parents, and leaves out edges to versions that are not given. Lane 0 is kept for master. */
export function layOut(nodes: readonly VersionInfo[]): Layout {
  const rows = new Map(nodes.map(({ VersionID }, row) => [VersionID, row]));
  /** The row that each lane is on its way to. */
  const bound: (number | undefined)[] = [undefined];
  const sideLaneTo = (row: number | undefined): number => bound.findIndex((end, lane) => lane > 0 && end === row);
  const freeLane = (): number => (sideLaneTo(undefined) > 0 ? sideLaneTo(undefined) : bound.push(undefined) - 1);
  const descents: (Omit<Edge, "parent"> & { to: number })[] = [];

  const spots = nodes.map(({ Branch, Parents }, row) => {
    const reached = bound.indexOf(row);
    const child = { row, lane: Branch === "" && bound[0] === undefined ? 0 : reached >= 0 ? reached : freeLane() };
    bound.forEach((end, lane) => end === row && (bound[lane] = undefined));
    const parents = Parents.flatMap((id) => rows.get(id) ?? []);
    const continues = (to: number): boolean => nodes[to].Branch === Branch;
    for (const to of parents.sort((a, b) => Number(continues(b)) - Number(continues(a)))) {
      const mayStay = bound[child.lane] === undefined && (child.lane > 0 || nodes[to].Branch === "");
      // Branches from one version share a lane, so that a hundred of them need no hundred lanes.
      const shared = mayStay && (continues(to) || sideLaneTo(to) > child.lane) ? -1 : sideLaneTo(to);
      const lane = shared > 0 ? shared : mayStay ? child.lane : freeLane();
      bound[lane] = to;
      descents.push({ child, to, lane, branch: parents.length > 1 ? nodes[to].Branch : Branch });
    }
    return child;
  });
  return { spots, edges: descents.map(({ to, ...edge }) => ({ ...edge, parent: spots[to] })), lanes: bound.length };
}
