// Meshes as their readers see them.
import draco3d from "draco3d";
import { viewAs } from "../../src/formats/bytes.js";
import type { Mesh } from "../../src/formats/meshes/mesh.js";

export function readNgmesh(bytes: Buffer): Mesh {
  const end = 4 + 12 * bytes.readUInt32LE();
  return {
    positions: viewAs(Float32Array, bytes.subarray(4, end)),
    triangles: viewAs(Uint32Array, bytes.subarray(end)),
  };
}

/** Vertices in the same place are one. `open` counts the edges that lack an opposite, and `crowded` those with over two faces. */
export function measure(...meshes: Mesh[]) {
  const [numbers, edges] = [new Map<string, number>(), new Map<number, number>()];
  const [min, max] = [
    [Infinity, Infinity, Infinity],
    [-Infinity, -Infinity, -Infinity],
  ];
  let [volume, area, faces] = [0, 0, 0];
  for (const { positions, triangles } of meshes) {
    const points = Array.from({ length: positions.length / 3 }, (_, at) => [...positions.subarray(3 * at, 3 * at + 3)]);
    const ids = points.map((point) => numbers.get(point.join()) ?? numbers.set(point.join(), numbers.size).size - 1);
    for (let at = 0; at < triangles.length; at += 3) {
      const corners = [...triangles.subarray(at, at + 3)];
      if (new Set(corners.map((vertex) => ids[vertex])).size === 1) continue;
      const [a, b, c] = corners.map((vertex) => points[vertex]);
      const normal = [0, 1, 2].map(
        (axis, _, __, u = (axis + 1) % 3, v = (axis + 2) % 3) =>
          (b[u] - a[u]) * (c[v] - a[v]) - (b[v] - a[v]) * (c[u] - a[u]),
      );
      [volume, area, faces] = [
        volume + (a[0] * normal[0] + a[1] * normal[1] + a[2] * normal[2]) / 6,
        area + Math.hypot(...normal) / 2,
        faces + 1,
      ];
      corners.forEach((vertex, side) => {
        const edge = ids[vertex] * 2 ** 24 + ids[corners[(side + 1) % 3]];
        edges.set(edge, (edges.get(edge) ?? 0) + 1);
        points[vertex].forEach(
          (value, axis) => ([min[axis], max[axis]] = [Math.min(min[axis], value), Math.max(max[axis], value)]),
        );
      });
    }
  }
  const open = [...edges].filter(
    ([edge, count]) => edges.get((edge % 2 ** 24) * 2 ** 24 + Math.floor(edge / 2 ** 24)) !== count,
  ).length;
  return { open, crowded: [...edges.values()].filter((count) => count > 1).length, volume, area, faces, min, max };
}

export interface ListedFragment {
  place: number[];
  start: number;
  length: number;
  /** In voxels of level 0. */
  origin: number[];
  side: number;
}

/** By level. */
export function readManifest(bytes: Buffer): ListedFragment[][] {
  const [floats, words] = [viewAs(Float32Array, bytes), viewAs(Uint32Array, bytes)];
  let [at, start] = [7 + 5 * words[6], 0];
  return Array.from({ length: words[6] }, (_, level) => {
    const [count, side, first] = [words[7 + 4 * words[6] + level], floats[0] * 2 ** level, at];
    at += 4 * count;
    return Array.from({ length: count }, (_, index) => {
      const [x, y, z, length] = [0, 1, 2, 3].map((row) => words[first + row * count + index]);
      const origin = [x, y, z].map(
        (place, axis) => floats[3 + axis] + floats[7 + words[6] + 3 * level + axis] + place * side,
      );
      return { place: [x, y, z], start: (start += length) - length, length, origin, side };
    });
  });
}

const decoding = draco3d.createDecoderModule({});

/** In voxels of level 0. `straddling` counts the triangles that cross from one octant to another. */
export async function readFragment(
  bytes: Buffer,
  { origin, side }: ListedFragment,
): Promise<Mesh & { straddling: number }> {
  const draco = await decoding;
  const [decoder, buffer, mesh] = [new draco.Decoder(), new draco.DecoderBuffer(), new draco.Mesh()];
  buffer.Init(viewAs(Int8Array, bytes), bytes.length);
  if (!decoder.DecodeBufferToMesh(buffer, mesh).ok()) throw new Error("this is not Draco");
  const copied = (count: number, fill: (bytes: number, at: number) => void): Uint32Array => {
    const at = draco._malloc(4 * count);
    fill(4 * count, at);
    return draco.HEAPU32.slice(at / 4, at / 4 + count);
  };
  const triangles = copied(3 * mesh.num_faces(), (length, at) => decoder.GetTrianglesUInt32Array(mesh, length, at));
  const steps = copied(3 * mesh.num_points(), (length, at) =>
    decoder.GetAttributeDataArrayForAllPoints(mesh, decoder.GetAttribute(mesh, 0), draco.DT_INT32, length, at),
  );
  let straddling = 0;
  for (let at = 0; at < triangles.length; at += 3)
    for (let axis = 0; axis < 3; axis++) {
      const values = Array.from(triangles.subarray(at, at + 3), (vertex) => steps[3 * vertex + axis]);
      if (Math.min(...values) < 512 && Math.max(...values) > 512) straddling++;
    }
  return {
    triangles,
    straddling,
    positions: Float32Array.from(steps, (step, at) => origin[at % 3] + (side * step) / 1023),
  };
}
