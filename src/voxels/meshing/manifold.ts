// Mesh tools want two faces at every edge. Four meet where voxels touch only along one, and where a surface has folded.
import { concatAs, Int32List } from "../../formats/bytes.js";
import type { Mesh } from "../../formats/meshes/mesh.js";
import { PointTable } from "../../formats/point-table.js";

/** Unlike a half, these put a new vertex where no other is likely to be. */
const [ALONG_EDGE, WEIGHTS] = [0.618, [0.31, 0.33, 0.36]];

const nextCorner = (corner: number): number => (corner % 3 === 2 ? corner - 2 : corner + 1);

/** The same surface, with a vertex of its own on the edge for each further pair of faces there. */
export function separateSheets(mesh: Mesh): Mesh {
  const { positions, triangles } = mesh;
  const added: number[] = [];
  const addVertex = (vertices: readonly number[], weights: readonly number[]): number => {
    for (let axis = 0; axis < 3; axis++)
      added.push(vertices.reduce((sum, vertex, at) => sum + weights[at] * positions[3 * vertex + axis], 0));
    return (positions.length + added.length) / 3 - 1;
  };
  /** By the corner at which an edge begins. */
  const middles = new Map<number, number>();
  for (const [forth, back] of crowdedEdges(mesh))
    for (let pair = 1; pair < Math.min(forth.length, back.length); pair++) {
      const middle = addVertex([triangles[forth[0]], triangles[back[0]]], [ALONG_EDGE ** pair, 1 - ALONG_EDGE ** pair]);
      middles.set(forth[pair], middle).set(back[pair], middle);
    }
  if (middles.size === 0) return mesh;

  // Each triangle with such a vertex becomes a fan around a new one.
  const [kept, fans] = [triangles.slice(), new Int32List()];
  for (const first of new Set(Array.from(middles.keys(), (corner) => corner - (corner % 3)))) {
    const own = [...triangles.subarray(first, first + 3)];
    const lowest = own.indexOf(Math.min(...own));
    const centre = addVertex(
      [0, 1, 2].map((at) => own[(lowest + at) % 3]),
      WEIGHTS,
    );
    const rim = own.flatMap((vertex, at) =>
      middles.has(first + at) ? [vertex, middles.get(first + at) as number] : vertex,
    );
    kept.set([rim[rim.length - 1], rim[0], centre], first);
    for (let at = 1; at < rim.length; at++) for (const vertex of [rim[at - 1], rim[at], centre]) fans.push(vertex);
  }
  return {
    positions: concatAs(Float32Array, [positions, Float32Array.from(added)]),
    triangles: concatAs(Uint32Array, [kept, fans.toArray()]),
  };
}

/** For each edge with over two faces, the corners at which it begins, in one direction and in the other. */
function crowdedEdges({ positions, triangles }: Mesh): [number[], number[]][] {
  const [starts, corners] = [new Int32Array(positions.length / 3 + 2), new Int32Array(triangles.length)];
  for (let corner = 0; corner < triangles.length; corner++) starts[triangles[corner] + 2]++;
  for (let vertex = 2; vertex < starts.length; vertex++) starts[vertex] += starts[vertex - 1];
  for (let corner = 0; corner < triangles.length; corner++) corners[starts[triangles[corner] + 1]++] = corner;
  const between = (from: number, to: number): number[] =>
    [...corners.subarray(starts[from], starts[from + 1])].filter((corner) => triangles[nextCorner(corner)] === to);

  const crowded: [number[], number[]][] = [];
  // By vertex: twice the last vertex from which an edge led to it, and one more if that edge has been listed.
  const reachedFrom = new Int32Array(starts.length).fill(-1);
  for (let from = 0; from < starts.length - 2; from++)
    for (let at = starts[from]; at < starts[from + 1]; at++) {
      const to = triangles[nextCorner(corners[at])];
      if (reachedFrom[to] === 2 * from && from < to) crowded.push([between(from, to), between(to, from)]);
      reachedFrom[to] = reachedFrom[to] >> 1 === from ? 2 * from + 1 : 2 * from;
    }
  return crowded;
}

/** The simplifier can fold two triangles onto each other, which enclose nothing. Uses the memory of `triangles`. */
export function withoutFins(triangles: Uint32Array): Uint32Array {
  const [seen, firsts, isFin] = [new PointTable(), new Int32List(), new Uint8Array(triangles.length / 3)];
  for (let at = 0; at < triangles.length; at += 3) {
    const a = triangles[at];
    const b = triangles[at + 1];
    const c = triangles[at + 2];
    const least = Math.min(a, b, c);
    const most = Math.max(a, b, c);
    const number = seen.add(least, a + b + c - least - most, most);
    if (number === firsts.length) firsts.push(at);
    const other = firsts.values[number];
    if (!isFin[other / 3] && turnOf(triangles, other) !== turnOf(triangles, at)) isFin[other / 3] = isFin[at / 3] = 1;
  }
  let length = 0;
  for (let at = 0; at < triangles.length; at++) if (!isFin[(at / 3) | 0]) triangles[length++] = triangles[at];
  return triangles.subarray(0, length);
}

/** 1 or 2, by the way in which a triangle goes round its vertices. */
function turnOf(triangles: Uint32Array, at: number): number {
  return (
    +(triangles[at] < triangles[at + 1]) +
    +(triangles[at + 1] < triangles[at + 2]) +
    +(triangles[at + 2] < triangles[at])
  );
}
