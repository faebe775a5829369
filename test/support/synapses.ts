import type { Point } from "../../src/formats/geometry.js";
import type { Api, Instance, Node } from "./api.js";

export interface Synced {
  labelmap: Instance;
  points: Instance;
  counts: Instance;
}

export async function following(leader: Instance, typename: string, name: string, settings = {}): Promise<Instance> {
  const follower = await leader.node.create(typename, name, settings);
  await follower.post("sync", { sync: leader.name });
  return follower;
}

/** Adds an annotation named "points", and its labelsz, named "counts". */
export async function withSynapses(labelmap: Instance): Promise<Synced> {
  const points = await following(labelmap, "annotation", "points");
  return { labelmap, points, counts: await following(points, "labelsz", "counts") };
}

export function syncedIn({ labelmap, points, counts }: Synced, node: Node): Synced {
  return { labelmap: labelmap.in(node), points: points.in(node), counts: counts.in(node) };
}

/** An element at x on the line where y and z are 1. */
export const site = (x: number, Kind = "PreSyn", rest = {}) => ({ Pos: [x, 1, 1], Kind, ...rest });

/** The x of each element in an answer, in ascending order. */
export async function xsIn(points: Api, path: string): Promise<number[]> {
  return ((await points.get<{ Pos: Point }[] | null>(path)) ?? []).map(({ Pos }) => Pos[0]).sort((a, b) => a - b);
}

/** An answer of labelsz as [label, count] pairs. */
export async function ranksIn(counts: Api, path = "top/100/AllSyn"): Promise<(number | bigint)[][]> {
  return (await counts.get<{ Label: number | bigint; Size: number }[]>(path)).map(({ Label, Size }) => [Label, Size]);
}
