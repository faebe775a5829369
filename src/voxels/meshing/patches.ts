// A patch is all that a tile has of the surface between two labels. Each is simplified by itself, with its edge held still.
import type { MeshoptSimplifier } from "meshoptimizer";
import { Int32List } from "../../formats/bytes.js";
import { LabelTable } from "../../formats/labels/label-table.js";
import { SIDE, STRIDES, type Lattice } from "./lattice.js";
import { simplifyCurves } from "./curves.js";
import { withoutFins } from "./manifold.js";
import { STEPS, stepsOf, TILE_SIDE, type Fineness } from "./tile.js";

export type Simplifier = typeof MeshoptSimplifier;

export interface Patch {
  /** Two ids, of which this is the lower. The triangles face away from it. */
  readonly inner: number;
  readonly outer: number;
  readonly corners: Int32Array;
}

const NO_ATTRIBUTES = new Float32Array(0);
const LAST_VOXEL = 1 + SIDE + SIDE * SIDE;

/** Keeps its memory from tile to tile. */
export class PatchMaker {
  private readonly faces = new Int32List();
  private readonly targets = new Int32Array(SIDE ** 3);
  /** By vertex, one more than its number in the patch at hand. */
  private readonly numbers = new Int32Array(SIDE ** 3);

  constructor(
    private readonly lattice: Lattice,
    private readonly simplifier: Simplifier,
  ) {}

  /** Those that have an odd id. */
  patches(fineness: Fineness): Patch[] {
    const pairs = new LabelTable();
    const { ends, faces } = this.facesByPair(pairs);
    if (fineness.error > 0) simplifyCurves(this.lattice, fineness, this.targets);
    return Array.from(ends, (end, pair) => {
      const triangles = this.trianglesOf(faces.subarray(pair === 0 ? 0 : ends[pair - 1], end));
      const corners = fineness.error > 0 ? this.simplified(triangles, fineness) : triangles;
      for (let at = 0; at < corners.length; at++) corners[at] = this.lattice.corners[corners[at]];
      return { inner: pairs.words[2 * pair], outer: pairs.words[2 * pair + 1], corners };
    });
  }

  /** A face is its first corner's cell, its axis, and whether the lower id lies on its upper side. */
  private facesByPair(pairs: LabelTable): { ends: Int32Array; faces: Int32Array } {
    const { ids, cells, count } = this.lattice;
    const found = this.faces;
    found.length = 0;
    for (let vertex = 0, inner = -1, outer = -1, pair = -1; vertex < count; vertex++) {
      const cell = cells[vertex];
      const row = (cell / SIDE) | 0;
      if (cell - row * SIDE === TILE_SIDE || row % SIDE === TILE_SIDE || row >= SIDE * TILE_SIDE) continue;
      const upper = ids[cell + LAST_VOXEL];
      for (let axis = 0; axis < 3; axis++) {
        const lower = ids[cell + LAST_VOXEL - STRIDES[axis]];
        if (lower === upper || ((lower | upper) & 1) === 0) continue;
        if (Math.min(lower, upper) !== inner || Math.max(lower, upper) !== outer)
          pair = pairs.add((inner = Math.min(lower, upper)), (outer = Math.max(lower, upper)));
        const at = found.extend(2);
        found.values[at] = pair;
        found.values[at + 1] = (cell << 3) | (axis << 1) | (upper < lower ? 1 : 0);
      }
    }
    const [ends, faces, { values }] = [new Int32Array(pairs.size + 1), new Int32Array(found.length / 2), found];
    for (let at = 0; at < found.length; at += 2) ends[values[at] + 1]++;
    for (let pair = 1; pair < ends.length; pair++) ends[pair] += ends[pair - 1];
    for (let at = 0; at < found.length; at += 2) faces[ends[values[at]]++] = values[at + 1];
    return { ends: ends.subarray(0, -1), faces };
  }

  /** As vertices. */
  private trianglesOf(faces: Int32Array): Int32Array {
    const { vertexOf } = this.lattice;
    const triangles = new Int32Array(6 * faces.length);
    for (let face = 0, at = 0; face < faces.length; face++, at += 6) {
      const cell = faces[face] >> 3;
      const axis = (faces[face] >> 1) & 3;
      const u = STRIDES[(axis + 1 + (faces[face] & 1)) % 3];
      const v = STRIDES[(axis + 2 - (faces[face] & 1)) % 3];
      triangles[at] = triangles[at + 3] = vertexOf[cell];
      triangles[at + 1] = vertexOf[cell + u];
      triangles[at + 2] = triangles[at + 4] = vertexOf[cell + u + v];
      triangles[at + 5] = vertexOf[cell + v];
    }
    return triangles;
  }

  /** Uses the memory of `triangles`. */
  private simplified(triangles: Int32Array, { voxelSize, error }: Fineness): Int32Array {
    const { targets, numbers, lattice } = this;
    const vertices = this.faces;
    vertices.length = 0;
    let length = 0;
    let isHeld = true;
    for (let at = 0; at < triangles.length; at += 3) {
      const a = targets[triangles[at]];
      const b = targets[triangles[at + 1]];
      const c = targets[triangles[at + 2]];
      if (a === b || b === c || c === a) continue;
      isHeld &&= lattice.seams[a] !== 0 && lattice.seams[b] !== 0 && lattice.seams[c] !== 0;
      triangles[length++] = a;
      triangles[length++] = b;
      triangles[length++] = c;
    }
    if (isHeld) return triangles.subarray(0, length);

    const indices = new Uint32Array(length);
    for (let at = 0; at < length; at++) {
      if (numbers[triangles[at]] === 0) {
        vertices.push(triangles[at]);
        numbers[triangles[at]] = vertices.length;
      }
      indices[at] = numbers[triangles[at]] - 1;
    }
    const [positions, locks] = [new Float32Array(3 * vertices.length), new Uint8Array(vertices.length)];
    for (let at = 0; at < locks.length; at++) {
      const vertex = vertices.values[at];
      numbers[vertex] = 0;
      locks[at] = lattice.seams[vertex] === 0 ? 0 : 1;
      for (let axis = 0; axis < 3; axis++)
        positions[3 * at + axis] = (stepsOf(lattice.corners[vertex], axis) * voxelSize[axis]) / STEPS;
    }
    const [fewer] = this.simplifier.simplifyWithAttributes(
      indices,
      positions,
      3,
      NO_ATTRIBUTES,
      0,
      [],
      locks,
      0,
      error,
      ["ErrorAbsolute"],
    );
    // A speck would be simplified to nothing, or to a flat pair of triangles.
    if (fewer.length < 12 && !locks.includes(1)) return triangles.subarray(0, length);
    const kept = withoutFins(fewer);
    for (let at = 0; at < kept.length; at++) triangles[at] = vertices.values[kept[at]];
    return triangles.subarray(0, kept.length);
  }
}
