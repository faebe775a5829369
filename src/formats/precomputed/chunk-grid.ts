// The chunks of a volume, and their order. See docs/formats/precomputed.md.
import {
  blocksTouching,
  boxAt,
  overlapOf,
  pointOf,
  shifted,
  sizeOf,
  voxelsOfBlocks,
  type Axis,
  type Box,
  type Point,
} from "../geometry.js";

/** Chunks are named by their place in the grid, from 0,0,0. A cell is the chunks whose ids differ only in their low bits. */
export class ChunkGrid {
  /** All chunks. */
  readonly chunks: Box;
  /** The axis of each bit of a chunk's id, from the lowest. An axis has only the bits that its last chunk needs. */
  private readonly axes: Axis[] = [];

  constructor(
    readonly box: Box,
    readonly chunkSize: Point,
  ) {
    const shape = pointOf((axis) => Math.ceil(sizeOf(box)[axis] / chunkSize[axis]));
    this.chunks = boxAt([0, 0, 0], shape);
    for (let reach = 1; reach < Math.max(...shape); reach *= 2)
      for (const axis of [0, 1, 2] as const) if (reach < shape[axis]) this.axes.push(axis);
  }

  get idBits(): number {
    return this.axes.length;
  }

  /** Its compressed Morton code. */
  idOf(chunk: Point): bigint {
    const rest = [...chunk];
    let id = 0n;
    for (const [bit, axis] of this.axes.entries()) {
      if (rest[axis] & 1) id |= 1n << BigInt(bit);
      rest[axis] >>>= 1;
    }
    return id;
  }

  /** Undefined if no chunk has this id. */
  chunkOf(id: bigint): Point | undefined {
    const chunk: [number, number, number] = [0, 0, 0];
    for (let bit = this.idBits - 1; bit >= 0; bit--)
      chunk[this.axes[bit]] = 2 * chunk[this.axes[bit]] + Number((id >> BigInt(bit)) & 1n);
    return id >> BigInt(this.idBits) === 0n && overlapOf(boxAt(chunk, [1, 1, 1]), this.chunks) ? chunk : undefined;
  }

  /** Chunks at the far edges are cut off. */
  voxelsOf(chunks: Box | Point): Box {
    const { min, max } = shifted(
      voxelsOfBlocks("min" in chunks ? chunks : { min: chunks, max: chunks }, this.chunkSize),
      this.box.min,
    );
    return { min, max: pointOf((axis) => Math.min(max[axis], this.box.max[axis])) };
  }

  chunksTouching(voxels: Box): Box | undefined {
    const inside = overlapOf(voxels, this.box);
    const toOrigin = pointOf((axis) => 0 - this.box.min[axis]);
    return inside && blocksTouching(shifted(inside, toOrigin), this.chunkSize);
  }

  /** In chunks. */
  cellShape(bits: number): Point {
    return pointOf((axis) => 2 ** this.axes.slice(0, bits).filter((each) => each === axis).length);
  }

  /** What lies in `chunks` of each cell of so many bits, in the order of their ids. */
  *cells(bits: number, chunks: Box, above = this.idBits): Generator<Box> {
    const sides = [...this.cellShape(above)];
    for (let bit = above - 1; bit >= bits; bit--) {
      const axis = this.axes[bit];
      const half = (sides[axis] /= 2);
      const middle = half * Math.floor(chunks.max[axis] / half);
      if (middle <= chunks.min[axis]) continue;
      const { min, max } = chunks;
      yield* this.cells(bits, { min, max: pointOf((each) => (each === axis ? middle - 1 : max[each])) }, bit);
      yield* this.cells(bits, { min: pointOf((each) => (each === axis ? middle : min[each])), max }, bit);
      return;
    }
    yield chunks;
  }

  /** In the order of their ids. */
  inOrder(chunks: Box): Point[] {
    return Array.from(this.cells(0, chunks), ({ min }) => min);
  }
}
