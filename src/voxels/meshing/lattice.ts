// The vertices of a tile's surfaces: one at each point between eight voxels that differ.
import { viewAs } from "../../formats/bytes.js";
import type { Point } from "../../formats/geometry.js";
import { inWorkspace } from "../../formats/simd.js";
import { withPlainVoxels, type PlacedBlock } from "../cut.js";
import { cornerAt, STEPS, TILE_SIDE, voxelsOfTile } from "./tile.js";

export const SIDE = TILE_SIDE + 2;
/** From a voxel or a cell to the next along x, y and z. */
export const STRIDES = Int32Array.of(1, SIDE, SIDE * SIDE);
const [ROW, PLANE, VOXELS] = [SIDE, SIDE * SIDE, SIDE * SIDE * SIDE];

/** With 8, a vertex would go to the very middle of its faces. That thins a thin process more than it needs. */
const SMOOTHING = 6;

/** A thread has one, which `findVertices` fills. */
export class Lattice {
  /** The id of each voxel. */
  readonly ids = new Int32Array(VOXELS);
  count = 0;
  /** By vertex, its cell. These rise. */
  readonly cells = new Int32Array(VOXELS);
  /** By cell, its vertex, where it has one. */
  readonly vertexOf = new Int32Array(VOXELS);
  readonly corners = new Int32Array(VOXELS);
  /** By vertex, a bit for each edge along which patches meet: down and up x, then y, then z. */
  readonly seams = new Uint8Array(VOXELS);
  /** By vertex, 1 if it lies within a curve, where nothing joins it. */
  readonly isPassing = new Uint8Array(VOXELS);

  /** The labels of the blocks are ids, and only the surfaces of odd ones are wanted. */
  findVertices(blocks: readonly PlacedBlock[], blockSize: Point, tile: Point, smooth: boolean): void {
    withPlainVoxels(blocks, blockSize, voxelsOfTile(tile), ({ byteOffset }) =>
      inWorkspace((space) => {
        const [ids, cells] = [space.reserve(4 * VOXELS), space.reserve(4 * VOXELS)];
        this.count = space.kernels.findCells(byteOffset, ids, cells);
        this.cells.set(viewAs(Int32Array, space.bytesAt(cells, 4 * this.count)));
        if (this.count > 0) this.ids.set(viewAs(Int32Array, space.bytesAt(ids, 4 * VOXELS)));
      }),
    );
    for (let vertex = 0; vertex < this.count; vertex++) {
      const cell = this.cells[vertex];
      const z = (cell / PLANE) | 0;
      const y = ((cell - z * PLANE) / ROW) | 0;
      const x = cell - z * PLANE - y * ROW;
      this.vertexOf[cell] = vertex;
      this.corners[vertex] = cornerAt(STEPS * x, STEPS * y, STEPS * z);
      if (smooth) this.describe(vertex, cell, x % TILE_SIDE === 0, y % TILE_SIDE === 0, z % TILE_SIDE === 0);
    }
  }

  /** All of this follows from the vertex's own eight voxels, so each tile and each label that has it sees the same. */
  private describe(vertex: number, cell: number, onX: boolean, onY: boolean, onZ: boolean): void {
    const { ids } = this;
    const a = ids[cell], b = ids[cell + 1], c = ids[cell + ROW], d = ids[cell + ROW + 1]; // prettier-ignore
    const e = ids[cell + PLANE], f = ids[cell + PLANE + 1], g = ids[cell + PLANE + ROW], h = ids[cell + PLANE + ROW + 1]; // prettier-ignore

    // It moves towards the middle of the faces that meet at it, but stays in a side of the tile.
    const [left, right] = [changes(a, c, e, g), changes(b, d, f, h)];
    const [front, back] = [changes(a, b, e, f), changes(c, d, g, h)];
    const [bottom, top] = [changes(a, b, c, d), changes(e, f, g, h)];
    const gain = SMOOTHING / (left + right + front + back + bottom + top);
    if (!onX) this.corners[vertex] += Math.round(gain * (right - left));
    if (!onY) this.corners[vertex] += Math.round(gain * (back - front)) << 10;
    if (!onZ) this.corners[vertex] += Math.round(gain * (top - bottom)) << 20;

    const seams =
      seamAt(a, c, e, g, onY, onZ) |
      (seamAt(b, d, f, h, onY, onZ) << 1) |
      (seamAt(a, b, e, f, onX, onZ) << 2) |
      (seamAt(c, d, g, h, onX, onZ) << 3) |
      (seamAt(a, b, c, d, onX, onY) << 4) |
      (seamAt(e, f, g, h, onX, onY) << 5);
    this.seams[vertex] = seams;
    const leavesSide = (onX ? 3 : 0) | (onY ? 12 : 0) | (onZ ? 48 : 0);
    this.isPassing[vertex] = seams !== 0 && (seams & leavesSide) === 0 && this.passesOnAllLabels(cell, seams) ? 1 : 0;
  }

  /** Whether it has just two seams, and each of its labels lies along both. */
  private passesOnAllLabels(cell: number, seams: number): boolean {
    const { ids } = this;
    const second = seams & (seams - 1);
    if (second === 0 || (second & (second - 1)) !== 0) return false;
    for (let rest = seams; rest !== 0; rest &= rest - 1) {
      const edge = 31 - Math.clz32(rest & -rest);
      const along = STRIDES[edge >> 1];
      const u = STRIDES[((edge >> 1) + 1) % 3];
      const v = STRIDES[((edge >> 1) + 2) % 3];
      const near = cell + (edge & 1) * along;
      const far = cell + (~edge & 1) * along;
      for (let other = 0; other < 4; other++) {
        const id = ids[far + (other & 1) * u + (other >> 1) * v];
        if (id !== ids[near] && id !== ids[near + u] && id !== ids[near + v] && id !== ids[near + u + v]) return false;
      }
    }
    return true;
  }
}

/** How many faces meet at an edge, from the four voxels around it, row by row. */
function changes(p: number, q: number, r: number, s: number): number {
  return (p !== q ? 1 : 0) + (p !== r ? 1 : 0) + (q !== s ? 1 : 0) + (r !== s ? 1 : 0);
}

/** 1 if the faces at an edge are those of three labels or more, or of two tiles. */
function seamAt(p: number, q: number, r: number, s: number, onFirstSide: boolean, onSecondSide: boolean): number {
  const other = p !== q ? q : p !== r ? r : s;
  const isTriple = (r !== p && r !== other) || (s !== p && s !== other);
  return isTriple || (onFirstSide && p !== r) || (onSecondSide && p !== q) ? 1 : 0;
}
