// Patches meet along curves. Those are simplified first, in the same way for every patch, and are then held still.
import { Int32List } from "../../formats/bytes.js";
import { STRIDES, type Lattice } from "./lattice.js";
import { STEPS, stepsOf, type Fineness } from "./tile.js";

const curve = new Int32List();

/** Sets `targets` to the vertex that takes each one's place. */
export function simplifyCurves(lattice: Lattice, fineness: Fineness, targets: Int32Array): void {
  const { count, seams, isPassing } = lattice;
  for (let vertex = 0; vertex < count; vertex++) targets[vertex] = isPassing[vertex] ? -1 : vertex;
  const simplifier = new CurveSimplifier(lattice, fineness, targets);
  // A curve is followed from the first of its passing vertices, which is the same one in every tile that has it.
  for (let vertex = 0; vertex < count; vertex++) {
    if (targets[vertex] >= 0) continue;
    curve.length = 0;
    curve.push(vertex);
    const firstSeam = seams[vertex] & -seams[vertex];
    const isLoop = follow(lattice, vertex, firstSeam) === vertex;
    if (!isLoop) {
      curve.toArray().reverse();
      follow(lattice, vertex, seams[vertex] ^ firstSeam);
    }
    simplifier.simplify(curve.toArray());
  }
}

/** Adds the vertices along a seam to the curve, up to its end, which it gives. */
function follow({ cells, vertexOf, seams, isPassing }: Lattice, start: number, seam: number): number {
  for (let vertex = start; ;) {
    const edge = 31 - Math.clz32(seam);
    vertex = vertexOf[cells[vertex] + (edge & 1 ? STRIDES[edge >> 1] : -STRIDES[edge >> 1])];
    curve.push(vertex);
    if (vertex === start || !isPassing[vertex]) return vertex;
    seam = seams[vertex] ^ (1 << (edge ^ 1));
  }
}

/** Douglas and Peucker's way. */
class CurveSimplifier {
  private readonly nanometres: Float64Array;
  private readonly squaredError: number;

  constructor(
    private readonly lattice: Lattice,
    { voxelSize, error }: Fineness,
    private readonly targets: Int32Array,
  ) {
    this.nanometres = Float64Array.from(voxelSize, (side) => side / STEPS);
    this.squaredError = error * error;
  }

  simplify(vertices: Int32Array): void {
    const last = vertices.length - 1;
    this.targets[vertices[0]] = vertices[0];
    // A loop keeps three vertices, or what it surrounds would be gone.
    this.split(vertices, 0, last, vertices[0] === vertices[last] ? 2 : 0);
  }

  private split(vertices: Int32Array, first: number, last: number, forcedDepth: number): void {
    let farthest = -1;
    let most = forcedDepth > 0 ? -1 : this.squaredError;
    for (let at = first + 1; at < last; at++) {
      const distance = this.squaredDistance(vertices[at], vertices[first], vertices[last]);
      if (distance <= most) continue;
      farthest = at;
      most = distance;
    }
    if (farthest < 0) {
      for (let at = first + 1; at < last; at++)
        this.targets[vertices[at]] = vertices[2 * at <= first + last ? first : last];
      return;
    }
    this.targets[vertices[farthest]] = vertices[farthest];
    this.split(vertices, first, farthest, forcedDepth - 1);
    this.split(vertices, farthest, last, forcedDepth - 1);
  }

  /** From a vertex to the line between two others. */
  private squaredDistance(vertex: number, from: number, to: number): number {
    const { corners } = this.lattice;
    let toVertex = 0;
    let along = 0;
    let length = 0;
    for (let axis = 0; axis < 3; axis++) {
      const start = stepsOf(corners[from], axis);
      const offset = (stepsOf(corners[vertex], axis) - start) * this.nanometres[axis];
      const direction = (stepsOf(corners[to], axis) - start) * this.nanometres[axis];
      toVertex += offset * offset;
      along += offset * direction;
      length += direction * direction;
    }
    const share = length === 0 ? 0 : Math.min(1, Math.max(0, along / length));
    return toVertex - 2 * share * along + share * share * length;
  }
}
